"""Trend models, without the time for imports."""

import json
import sys
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import HERE, PROGRAMS, measure, rivals_python, target
from tafelwerk.actuarial.projection import refits
from tafelwerk.actuarial.trend_models import MODELS, Surface
from tafelwerk.recipe.trends import design_of


def surface(ages: np.ndarray) -> Surface:
    years, random = np.arange(1961, 2012), np.random.default_rng(1)
    period, age = np.cumsum(random.normal(-0.015, 0.02, len(years))), ages[:, None]
    hazard = np.exp(-9.5 + 0.09 * age + (1.6 - age / 100) * period + 0.03 * np.sin((years - age) / 4))
    exposure = np.full(hazard.shape, 200_000.0)
    return Surface(ages, years, random.poisson(exposure * hazard).astype(float), exposure, np.ones(len(years)))


def bootstrap() -> None:
    design = design_of("lee_carter", surface(np.arange(101)))
    assert len([each.terms for each in refits(design, design.fit(), 500, np.random.default_rng(1), print)]) == 500


def against_pystmomo(folder: Path) -> Iterator[str]:
    """35 ages by 51 years against pystmomo, on the same cells; and 500 refits of Lee-Carter on 101 ages."""
    cells, ours = surface(np.arange(55, 90)), {}
    for model in MODELS:
        design = design_of(model, cells)
        seconds = min(timeit.repeat(lambda model=model: design_of(model, cells).fit(), number=1, repeat=5))
        ours[model], is_binomial = (design.fit().fit.deviance, seconds), design.counts.likelihood == "binomial"
        arrays = {
            "events": cells.events,
            "exposure": cells.exposure + is_binomial * cells.events / 2,
            "used": design.used,
        }
        np.savez(folder / model, **arrays, ages=cells.ages, years=cells.years, link="logit" if is_binomial else "log")
    theirs = json.loads(measure([rivals_python(), PROGRAMS / "with_pystmomo.py"], folder).out.splitlines()[-1])
    for model, (deviance, seconds) in ours.items():
        label = f"{model}: {1000 * seconds:.1f} ms against {1000 * theirs[model][1]:.1f} ms, times as fast"
        yield target(label, theirs[model][1] / seconds, at_least=3)
        yield target(
            f"deviance {deviance:,.3f} over theirs, {theirs[model][0]:,.3f}",
            deviance / theirs[model][0],
            at_most=1.000001,
        )
    large = measure([sys.executable, "-c", "from benchmarks.trends import bootstrap; bootstrap()"], HERE.parent)
    yield target(
        f"500 refits, {large.seconds:.0f} s, {large.out.count('refitted')} lines of progress, MB",
        large.megabytes,
        at_most=1000,
    )
