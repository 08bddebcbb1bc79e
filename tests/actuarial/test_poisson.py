import numpy as np
import pandas as pd
import pytest

from support import OUTSIDE
from support.studies import cells, csv, derive_text
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.poisson import graduate_poisson


def penalty(shape, smoothing):
    rows, columns = (np.diff(np.eye(size), 2, axis=0) for size in shape)
    return smoothing[0] * np.kron(rows.T @ rows, np.eye(shape[1])) + smoothing[1] * np.kron(
        np.eye(shape[0]), columns.T @ columns
    )


@pytest.mark.parametrize("shape", [(23, 7), (5, 19)])
def test_banded_fit_solves_the_dense_equations(shape):
    random = np.random.default_rng(1)
    exposure = random.uniform(100, 900, shape)
    exposure[random.random(shape) <= 0.1] = 0
    events = random.poisson(exposure * 0.02).astype(float)
    fit = graduate_poisson(events, exposure, smoothing=(30.0, 2.0))
    expected, dense = (exposure * np.exp(fit.log_hazard)).ravel(), penalty(shape, (30, 2))
    covariance = np.linalg.inv(np.diag(expected) + dense)
    assert events.ravel() - expected == pytest.approx(dense @ fit.log_hazard.ravel(), abs=1e-4)
    assert fit.standard_error.ravel() == pytest.approx(np.sqrt(np.diag(covariance)))
    assert fit.effective_parameters == pytest.approx(np.trace(covariance * expected))
    column = np.arange(events.size).reshape(shape)[:, 2]
    assert fit.influence((slice(None), 2)) == pytest.approx((expected[:, None] * covariance)[np.ix_(column, column)])


def test_intervals_cover_at_about_their_level():
    random, ages = np.random.default_rng(2), np.arange(20, 80)
    truth, exposure = -9 + 0.08 * ages + 0.3 * np.sin(ages / 6), np.full(60, 30_000.0)
    fits = [graduate_poisson(random.poisson(exposure * np.exp(truth)).astype(float), exposure) for _ in range(100)]
    assert 0.93 < np.mean([np.abs(fit.log_hazard - truth) < 1.96 * fit.standard_error for fit in fits]) < 0.985


def test_too_few_events_are_refused():
    with pytest.raises(MethodError, match="need events in more than 1 of 10 ages"):
        graduate_poisson(np.eye(10)[3], np.full(10, 100.0))


def automatic(folder, path, step, source="", experience=""):
    text = f"""
sources: {{pool: {{kind: cells, path: '{path}', exposure_kind: central{source}}}}}
tables:
  q: {{experience: {{source: pool{experience}}}, second_order: [whittaker_henderson: {{smoothing: auto{step}}}]}}
"""
    derived = derive_text(folder, text)
    return derived, derived.step("q", "whittaker_henderson")["curves"][0]["fitted"]


@pytest.mark.outside
def test_one_dimension_as_the_r_package_wh(tmp_path):
    _, fitted = automatic(tmp_path, OUTSIDE / "wh_portfolio_1d.csv", "", ", sex: unisex")
    assert fitted["smoothing"] == {"age": pytest.approx(9327, rel=0.01)}
    assert round(fitted["effective_parameters"], 1) == 6.8


@pytest.mark.outside
def test_two_dimensions_as_the_r_package_wh(tmp_path):
    _, fitted = automatic(tmp_path, OUTSIDE / "wh_portfolio_2d.csv", ", across: duration", ", sex: unisex")
    assert fitted["smoothing"] == {"age": pytest.approx(1211, rel=0.01), "duration": pytest.approx(1.09, rel=0.01)}
    assert round(fitted["effective_parameters"]) == 47


@pytest.mark.outside
@pytest.mark.slow
def test_england_and_wales_across_51_years(tmp_path):
    path = OUTSIDE / "england_wales_male_1961_2011.csv"
    derived, fitted = automatic(tmp_path, path, ", across: year, year: 1990")
    crude = pd.read_csv(path).query("year == 1990").set_index("age").eval("1 - exp(-deaths / exposure)")
    assert (fitted["year"], list(fitted["smoothing"])) == (1990, ["age", "year"])
    assert derived.curve("q").loc[50:90].tolist() == pytest.approx(crude.loc[50:90].tolist(), rel=0.05)


@pytest.mark.parametrize("smoothing", ["auto", 0.5])
@pytest.mark.slow
def test_no_events_are_data_and_no_exposure_has_no_weight(tmp_path, smoothing):
    def rate_at_50(**changed):
        pool = cells(sexes=["male"]).set_index("age")
        pool.loc[50, list(changed)] = list(changed.values())
        text = f"""
sources: {{pool: {{kind: cells, path: pool.csv}}}}
tables: {{q: {{experience: pool, second_order: [whittaker_henderson: {{order: 3, smoothing: {smoothing}}}]}}}}
checks: {{actual_to_expected: 1}}
"""
        return derive_text(tmp_path, text, {"pool.csv": csv(pool.reset_index())}).curve("q")[50]

    truth = cells([50], sexes=["male"]).eval("events / exposure").item()
    assert rate_at_50(events=0, exposure=0) == pytest.approx(truth, rel=0.005)
    assert rate_at_50(events=0) < 0.95 * truth
