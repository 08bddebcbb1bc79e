"""Trend models, without the time for imports."""

import json
import sys
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import HERE, PROGRAMS, measure, rivals_python, speed, target
from tafelwerk.actuarial.projection import refits
from tafelwerk.actuarial.trend_models import MODELS, Surface
from tafelwerk.recipe.trends import design_of

ROUNDS = 7


def surface(ages: np.ndarray) -> Surface:
    years, random = np.arange(1961, 2012), np.random.default_rng(1)
    period, age = np.cumsum(random.normal(-0.015, 0.02, len(years))), ages[:, None]
    hazard = np.exp(-9.5 + 0.09 * age + (1.6 - age / 100) * period + 0.03 * np.sin((years - age) / 4))
    exposure = np.full(hazard.shape, 200_000.0)
    return Surface(ages, years, random.poisson(exposure * hazard).astype(float), exposure, np.ones(len(years)))


def bootstrap() -> None:
    design = design_of("lee_carter", surface(np.arange(101)))
    assert len([each.terms for each in refits(design, design.fit(), 500, np.random.default_rng(1), print)]) == 500


def best_time(model: str, cells: Surface) -> float:
    return min(timeit.repeat(lambda: design_of(model, cells).fit(), number=1, repeat=5))


def against_pystmomo(folder: Path) -> Iterator[str]:
    """35 ages by 51 years against pystmomo, on the same cells; and 500 refits of Lee-Carter on 101 ages."""
    cells, deviances = surface(np.arange(55, 90)), {}
    for model in MODELS:
        design = design_of(model, cells)
        deviances[model], is_binomial = design.fit().fit.deviance, design.counts.likelihood == "binomial"
        arrays = {
            "events": cells.events,
            "exposure": cells.exposure + is_binomial * cells.events / 2,
            "used": design.used,
        }
        np.savez(folder / model, **arrays, ages=cells.ages, years=cells.years, link="logit" if is_binomial else "log")
    # A fit takes milliseconds, and the machine's speed changes within seconds, so the two sides take turns.
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append({model: best_time(model, cells) for model in MODELS})
        theirs.append(
            json.loads(measure([rivals_python(), PROGRAMS / "with_pystmomo.py"], folder).out.splitlines()[-1])
        )
    for model, deviance in deviances.items():
        seconds, their_seconds = min(each[model] for each in ours), min(each[model][1] for each in theirs)
        label = f"{model}: {1000 * seconds:.1f} ms against {1000 * their_seconds:.1f} ms, times as fast"
        yield speed(label, their_seconds / seconds, goal=3, floor=3, lower_is_better=False)
        their_deviance = theirs[0][model][0]
        label = f"deviance {deviance:,.3f} over theirs, {their_deviance:,.3f}"
        yield target(label, deviance / their_deviance, at_most=1.000001)
    large = measure([sys.executable, "-c", "from benchmarks.trends import bootstrap; bootstrap()"], HERE.parent)
    yield target(
        f"500 refits, {large.seconds:.0f} s, {large.out.count('refitted')} lines of progress, MB",
        large.megabytes,
        at_most=1000,
    )
