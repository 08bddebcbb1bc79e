"""How near the methods for thin data come to a known truth."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import HERE, target
from tafelwerk.recipe.errors import TafelwerkError


def positioning(folder: Path) -> Iterator[str]:
    """Men of 25 to 85 on DAV 2008 T: four truths, at 100 to 100,000 deaths, 60 draws each."""
    from support import OUTSIDE, trials

    if not OUTSIDE.is_dir():
        yield f"skipped: the truths are third-party tables, and {OUTSIDE} is absent"
        return
    reference, random = trials.reference_and_exposure()[0], np.random.default_rng(1)
    austrian = pd.read_csv(OUTSIDE / "austria_insured_2012_16_table.csv").set_index(["sex", "age"])["published"]
    truths = [0.7 * reference, *(austrian[sex][trials.AGES].to_numpy() for sex in ("male", "female"))]
    truths.append(trials.of_men(OUTSIDE / "dav2008t_smokers.csv", "smoker_2"))
    others = [
        reference * np.exp(0.01 * (trials.AGES - 55)),
        trials.of_men(OUTSIDE / "dav2008t_smokers.csv", "nonsmoker_2"),
    ]
    others += [
        trials.of_men(OUTSIDE / "destatis_2002_04.csv", "value"),
        trials.of_men(OUTSIDE / "austria_census_2010_12.csv", "rate"),
    ]

    def tried(own: list[np.ndarray]) -> tuple[pd.Series, pd.Series]:
        rows = pd.DataFrame(trials.positioning(each, 10**power, 60, random) for each in own for power in (2, 3, 4, 5))
        return np.exp(np.log(rows).mean()), rows["coverage"]

    errors, coverage = tried(truths)
    yield "errors: " + ", ".join(f"{name} {errors[name]:.1%}" for name in ("position", "smoothing", "factor"))
    yield target("of automatic smoothing's", errors["position"] / errors["smoothing"], at_most=0.8)
    yield target("of one factor's", errors["position"] / errors["factor"], at_most=0.6)
    yield target(f"coverage of 90 % intervals (worst setting {coverage.min():.0%})", coverage.mean(), 0.85, 0.95)
    errors, coverage = tried(others)
    ratios = errors["position"] / errors[["smoothing", "factor"]]
    yield f"four other truths: {ratios['smoothing']:.2f} and {ratios['factor']:.2f}; coverage {coverage.mean():.0%}"


def estimation(folder: Path) -> Iterator[str]:
    """300 deaths, positioned and loaded at 95 % for 200,000 lives: how often that suffices in 1,000 trials."""
    from support import trials

    with_it, without = trials.sufficiency({"position": {}}, 1000, np.random.default_rng(1))
    yield target(f"with `estimation` (without it {without:.1%})", with_it, 0.93, 0.97)


def seeds(folder: Path) -> Iterator[str]:
    """The tables of dav2021_pool on 20 pools, and the paper's steps on one of that size."""
    from support.studies import derive

    study = shutil.copytree(HERE.parent / "studies" / "dav2021_pool", folder / "study") / "study.yaml"
    # The analyses feed no table and take most of the time.
    text, errors = study.read_text("utf-8").partition("\nanalyses:")[0], []
    text = re.sub(r"    maps:.*?(?=  claims: )", "", text, flags=re.DOTALL)
    for seed in range(1, 21):
        study.write_text(text.replace("seed: 2021", f"seed: {seed}"), "utf-8")
        shutil.rmtree(folder / "workspace/releases/dav2021_pool", ignore_errors=True)
        try:
            pool = derive(study, folder / "workspace")
        except TafelwerkError as error:
            yield f"seed {seed}: {error}"
            continue
        own, true = (
            rows.query("age == 67")["second_order"].to_numpy()
            for rows in (pool.table("incidence"), pool.stored("true_incidence__rates"))
        )
        errors.append(np.abs(own / true - 1).max())
    yield target("published", len(errors), at_least=20)
    yield target("largest error of incidence at 67", max(errors), at_most=0.25)
    paper = (HERE.parent / "docs/examples/dav2021_paper.yaml").read_text("utf-8")
    study.write_text(paper.replace("15600000", "1500000").replace("claims_multiple: 1", "claims_multiple: 9"), "utf-8")
    try:
        stopped = str(derive(study, folder / "workspace").folder)
    except TafelwerkError as error:
        stopped = str(error)
    yield target(f"stopped by the tail check ({stopped[:200]})", "tail_supported" in stopped, at_least=1)
