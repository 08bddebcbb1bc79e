"""Simulated trials with known truth, shared by the tests and the benchmarks."""

import numpy as np
import pandas as pd

from tafelwerk.actuarial.poisson import graduate_poisson
from tafelwerk.actuarial.positioning import position_smoothly
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.study_file import BUNDLED
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.recipe.tables.experience import starting_state
from tafelwerk.recipe.tables.orders import derive_table

AGES = np.arange(25, 86)


def of_men(path, column):
    return pd.read_csv(path).query("sex == 'male'").set_index("age")[column][AGES].to_numpy(float)


def reference_and_exposure():
    """DAV 2008 T's second order, and its pool's spread over the ages."""
    rates = of_men(BUNDLED / "dav2008t/printed_rates.csv", "second_order")
    return rates, of_men(BUNDLED / "dav2008t/experience.csv", "exposure")


def positioning(true_rates, deaths, draws, random):
    """The root mean square error in ln μ of three methods, weighted by expected deaths; and the 90 % coverage."""
    reference, exposure = reference_and_exposure()
    by_reference, truth = np.log(-np.log1p(-reference)), np.log(-np.log1p(-true_rates))
    exposure = exposure * deaths / (exposure @ np.exp(truth))
    expected, squares, covered = exposure * np.exp(truth), [], []
    for events in random.poisson(expected, (draws, len(AGES))).astype(float):
        own = position_smoothly(events, exposure * np.exp(by_reference))
        estimates = {
            "position": by_reference + own.log_ratio,
            "factor": by_reference + np.log(events.sum() / (exposure @ np.exp(by_reference))),
            "smoothing": graduate_poisson(events, exposure).log_hazard,
        }
        squares.append({name: np.average((each - truth) ** 2, weights=expected) for name, each in estimates.items()})
        covered.append(np.mean(np.abs(estimates["position"] - truth) < 1.6449 * own.standard_error))
    return np.sqrt(pd.DataFrame(squares).mean()).to_dict() | {"coverage": np.mean(covered)}


def sufficiency(step, trials, random, deaths=300, lives=200_000):
    """How often the loaded table suffices for a portfolio's deaths in one year: with `estimation`, and without."""
    reference, exposure = reference_and_exposure()
    truth = 0.8 * reference
    exposure = exposure * deaths / (exposure @ truth)
    portfolio, start = (
        lives * exposure / exposure.sum(),
        {Curve("male"): pd.DataFrame({"rate": reference, "origin": "input"}, AGES)},
    )
    declared = {"experience": "pool", "start_from": "reference", "second_order": [step]}
    suffices = []
    for events in random.poisson(exposure * truth, (trials, len(AGES))).astype(float):
        cells = {"exposure": exposure, "central_exposure": exposure * (1 - truth / 2), "lives": exposure}
        cells |= {"events": events, "event_count": events, "rate": events / exposure, "age_from": AGES, "age_to": AGES}
        inputs, to_come = (
            Inputs({Curve("male"): pd.DataFrame(cells, AGES)}, lambda need: start, start),
            random.poisson(portfolio @ truth),
        )
        row = []
        for estimation in (True, False):
            loading = {"direction": "up", "fluctuation": {"portfolio": lives, "estimation": estimation}}
            _, loaded = derive_table(
                Table.model_validate(declared | {"loading": loading}), starting_state(start), inputs
            )
            row.append(to_come <= portfolio @ loaded[Curve("male")]["rate"])
        suffices.append(row)
    return np.mean(suffices, axis=0)
