"""The fits on the shared core, against other tools' results and against known truth."""

import numpy as np
import pandas as pd
import pytest

from support import OUTSIDE, trials
from tafelwerk.actuarial.credibility import buhlmann_straub
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.laws import fit_law
from tafelwerk.actuarial.likelihood import rate_of
from tafelwerk.actuarial.projection import projected_rates, walk_of
from tafelwerk.actuarial.trend_models import MODELS, Surface
from tafelwerk.recipe.trends import design_of

AGES, YEARS = np.arange(55, 90), np.arange(1970, 2011)


@pytest.mark.parametrize(
    ("name", "third", "hazard"),
    [
        ("gompertz", {}, lambda g: g),
        ("makeham", {"C": 0.002}, lambda g: g + 0.002),
        ("kannisto", {}, lambda g: g / (1 + g)),
        ("beard", {"K": 2.0}, lambda g: g / (1 + 2 * g)),
    ],
)
def test_a_law_gives_back_its_parameters_and_its_intervals_cover(name, third, hazard):
    ages, exposure, random = np.arange(40.0, 101), np.full(61, 3000.0), np.random.default_rng(1)
    true = hazard(2e-5 * np.exp(0.1 * ages))
    assert fit_law(name, ages, exposure * true, exposure).parameters(name) == pytest.approx(
        {"A": 2e-5, "B": 0.1} | third
    )
    fits = [fit_law(name, ages, random.poisson(exposure * true), exposure).log_hazard(ages[-1:]) for _ in range(300)]
    assert np.mean([abs(value - np.log(true[-1])) < 1.645 * error for value, error in fits]) == pytest.approx(
        0.9, abs=0.05
    )


def test_makeham_s_constant_is_never_negative():
    ages, exposure = np.arange(50.0, 90), np.full(40, 1e4)
    assert (
        fit_law("makeham", ages, exposure * (2e-5 * np.exp(0.1 * ages) - 0.002), exposure).parameters("makeham")["C"]
        == 0
    )


def test_positioning_is_one_factor_with_few_deaths_and_the_own_shape_with_many():
    reference, random = trials.reference_and_exposure()[0], np.random.default_rng(1)
    bent = reference * np.exp(0.3 * np.sin(trials.AGES / 9))
    few, many = trials.positioning(0.7 * reference, 200, 20, random), trials.positioning(bent, 100_000, 20, random)
    assert few["position"] < 1.25 * few["factor"] and few["position"] < 0.7 * few["smoothing"]
    assert many["position"] < 0.1 * many["factor"] and 0.85 < many["coverage"] < 0.99


def simulated_surface(model, exposure=1e5, weights=None):
    """Without noise. The parameters keep to the usual constraints."""
    centred, time = (AGES - AGES.mean())[:, None], YEARS - YEARS.mean()
    walk = np.cumsum(np.random.default_rng(2).normal(-0.02, 0.02, len(YEARS)))
    walk, level = walk - walk.mean(), -3.3 + 0.1 * centred
    cohort = (0.03 if MODELS[model].cohort_constraints else 0.0) * np.sin((YEARS - AGES[:, None]) / 3)
    shape = {"lee_carter": (1 - 0.02 * centred) * walk, "apc": walk + 0 * centred}.get(
        model, walk + 0.0004 * centred * time
    )
    predictor = level + shape + cohort
    rate = rate_of(predictor, "binomial")
    hazard = np.exp(predictor) if model == "lee_carter" else rate / (1 - rate / 2)
    surface = Surface(
        AGES,
        YEARS,
        exposure * hazard,
        np.full(hazard.shape, exposure),
        np.ones(len(YEARS)) if weights is None else weights,
    )
    return surface, predictor, walk


@pytest.mark.parametrize("model", MODELS)
def test_simulated_data_give_back_their_parameters(model):
    surface, predictor, walk = simulated_surface(model)
    fit = design_of(model, surface).fit()
    assert fit.fit.predictor == pytest.approx(predictor[fit.used], abs=1e-7)
    if model == "lee_carter":
        assert fit.terms.response[:, 0] == pytest.approx((1 - 0.02 * (AGES - AGES.mean())) / len(AGES))
        assert fit.terms.period[0] == pytest.approx(len(AGES) * walk, abs=1e-6)
    if model == "cbd":
        assert fit.terms.period == pytest.approx(np.array([walk - 3.3, 0.1 + 0.0004 * (YEARS - YEARS.mean())]))
    for power in range(MODELS[model].cohort_constraints):
        assert fit.terms.cohort @ (fit.terms.cohorts - 1920.0) ** power == pytest.approx(0, abs=1e-6)


def test_a_year_that_is_weighted_down_moves_the_projection_by_its_weight():
    def rate_in_2030(weight, shock):
        surface, *_ = simulated_surface("cbd", weights=np.where(YEARS >= 2009, weight, 1.0))
        surface.events[:, -2:] *= shock
        return np.log(projected_rates(design_of("cbd", surface).fit(), 2030)[10, -1])

    moves = [rate_in_2030(weight, 1.2) - rate_in_2030(weight, 1.0) for weight in (0, 0.5, 1)]
    assert moves[0] == 0 and moves[2] > np.log(1.2) and moves[1] == pytest.approx(moves[2] / 2, rel=0.02)


def test_a_year_without_any_death_does_not_converge():
    surface, *_ = simulated_surface("cbd")
    surface.events[:, 20] = 0
    with pytest.raises(MethodError, match=r"converge|determine"):
        design_of("cbd", surface).fit()


def test_drawn_paths_spread_as_a_random_walk_with_an_estimated_drift():
    walk, random = walk_of(design_of("lee_carter", simulated_surface("lee_carter")[0]).fit()), np.random.default_rng(1)
    ends = [walk.path(len(YEARS) + 20, random)[0, -1] for _ in range(2000)]
    assert np.var(ends) == pytest.approx(walk.covariance[0, 0] * (20 + 20**2 / 40), rel=0.1)


@pytest.mark.outside
def test_buhlmann_straub_on_hachemeister_s_data():
    rows = pd.read_csv(OUTSIDE / "hachemeister.csv").pivot(index="group", columns="period")
    model = buhlmann_straub(rows["ratio"].to_numpy(), rows["weight"].to_numpy())
    assert (round(model.within), round(model.between, 2), round(model.mean, 3)) == (139_120_026, 89_638.73, 1683.713)
