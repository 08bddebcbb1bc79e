"""Tables from few or noisy events, against the truth that the events were drawn from."""

import numpy as np
import pandas as pd
import pytest

from support import trials
from support.studies import cells, csv, derive_text, rates, true_rate
from tafelwerk.recipe.errors import DataError, StudyError

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

SOURCES = "sources: {pool: {kind: cells, path: pool.csv}, given: {kind: rates, path: rates.csv}}\n"


def drawn(seed, exposure, factor=1.0, dispersion=1):
    frame = cells(exposure=exposure)
    expected = exposure * factor * true_rate(frame["sex"], frame["age"])
    return frame.assign(events=dispersion * np.random.default_rng(seed).poisson(expected / dispersion))


def study_on(folder, pool, text, reference=None):
    return derive_text(
        folder,
        SOURCES + text,
        {"pool.csv": csv(pool), "rates.csv": csv(rates(range(20, 101)) if reference is None else reference)},
    )


def hazard_ratio(curve, sex="male"):
    return np.log1p(-curve) / np.log1p(-true_rate(np.array(sex), curve.index).round(6))


def test_beyond_the_data_the_last_ratio_holds_or_fades_and_is_an_input(tmp_path):
    study = study_on(
        tmp_path,
        drawn(1, 1e6, np.tile(np.linspace(0.5, 0.9, 41), 2)),
        "tables:\n  q: &q {experience: pool, start_from: given, second_order: [position: {}]}\n"
        "  fading: {<<: *q, second_order: [position: {fade_until: 90}]}",
    )
    ratio, fading = hazard_ratio(study.curve("q")), hazard_ratio(study.curve("fading"))
    assert list(ratio[[20, 30, 50, 70, 100]]) == pytest.approx([0.5, 0.5, 0.7, 0.9, 0.9], abs=0.03)
    assert (ratio[100], fading[80] ** 2, fading[95]) == pytest.approx((ratio[70], ratio[70], 1))
    assert study.table("q").groupby("origin")["age"].nunique().to_dict() == {"input": 40, "position": 41}
    assert study.release.frame("fits").eval("lower < graduated < upper").all()


def test_a_select_table_shares_its_shape_by_age_and_finds_a_duration_s_own_level(tmp_path):
    pool = pd.concat(
        drawn(duration, 30_000, level).assign(duration=duration) for duration, level in ((1, 0.3), (2, 0.8), (3, 0.8))
    )
    reference = pd.concat(rates(factor=level).assign(duration=duration) for duration, level in ((1, 0.5), (2, 1)))
    study = study_on(
        tmp_path, pool, "tables: {q: {experience: pool, start_from: given, second_order: [position: {}]}}", reference
    )
    for duration, level in ((1, 0.3), (2, 0.8)):
        assert hazard_ratio(study.curve("q", duration=duration)).to_numpy() == pytest.approx(level, rel=0.08)


def test_positioning_raw_rates_is_refused(tmp_path):
    with pytest.raises(StudyError, match="start_from"):
        study_on(tmp_path, drawn(1, 1000), "tables: {q: {experience: pool, second_order: [position: {}]}}")


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("scale: {factor: 2}, law: {name: gompertz, support: [30, 70]}", "would undo `scale`"),
        ("whittaker_henderson: {smoothing: 5, scale: log}", "logarithms leave out ages"),
    ],
)
def test_what_would_silently_give_other_rates_is_refused(tmp_path, steps, message):
    with pytest.raises((DataError, StudyError), match=message):
        study_on(tmp_path, drawn(1, 300), f"tables: {{q: {{experience: pool, second_order: [{steps}]}}}}")


def test_credibility_on_a_table_that_has_not_met_the_experience_blends_its_level(tmp_path):
    pool = drawn(1, 1000, 0.5)
    study = study_on(
        tmp_path,
        pool,
        "tables: {q: {experience: pool, start_from: given, second_order: [credibility: {prior: given}]}}",
    )
    men = pool.query("sex == 'male'")
    own, weight = (
        men["events"].sum() / (1000 * true_rate(men["sex"], men["age"]).sum()),
        np.sqrt(men["events"].sum() / 1082),
    )
    assert study.curve("q")[90] / true_rate(np.array("male"), 90) == pytest.approx(weight * own + 1 - weight, rel=0.003)


@pytest.mark.parametrize("settings", ["smoothing: auto", "smoothing: 1, order: 3", "smoothing: 5, scale: log"])
def test_an_estimated_dispersion_explains_scatter_but_not_a_pattern(tmp_path, settings):
    text = f"""
checks: {{actual_to_expected: 9}}
tables:
  plain: {{experience: pool, second_order: [whittaker_henderson: {{{settings}}}]}}
  q: {{experience: pool, second_order: [whittaker_henderson: {{{settings}, dispersion: estimated}}]}}
"""
    study = study_on(tmp_path, pool := drawn(1, 300_000, dispersion=4), text)
    expected = 300_000 * true_rate(pool["sex"], pool["age"])
    found = np.mean([use["fitted"]["dispersion"] for use in study.step("q", "whittaker_henderson")["curves"]])
    widths = study.release.frame("fits").eval("width = upper - lower").groupby("table_name")["width"].median()
    assert found == pytest.approx(((pool["events"] - expected) ** 2 / expected).mean(), rel=0.15)
    assert widths["q"] > 1.25 * widths["plain"]
    assert not study.checks["plain/graduated/chi_square"]["passed"] and study.checks["q/graduated/chi_square"]["passed"]
    if "auto" not in settings:
        waves = study_on(tmp_path, drawn(1, 300_000, np.tile(1 + 0.15 * np.sin(np.arange(41) / 1.5), 2)), text)
        assert not waves.checks["q/graduated/serial_correlation"]["passed"]


@pytest.mark.parametrize("settings", ["smoothing: 0.05, order: 3", "smoothing: 2, scale: log"])
def test_the_cheap_error_of_a_tail_is_that_of_redrawing(tmp_path, settings):
    study = study_on(
        tmp_path,
        cells(),
        f"tables: {{q: {{experience: pool, second_order: [whittaker_henderson: {{{settings}}}, "
        "gompertz: {support: [62, 70], degree: 2, ages: [71, 80]}]}}\n"
        "analyses: {a: {kind: uncertainty, table: q, draws: 150}}",
    )
    band = study.release.frame("analysis_a").query("sex == 'male' and age == 80").iloc[0]
    tail = study.step("q", "gompertz")["curves"][0]["fitted"]["tail"]
    assert np.log(band["upper"] / band["lower"]) / (2 * 1.645) == pytest.approx(tail["standard_error"], rel=0.2)


def test_the_band_of_one_factor_and_of_its_premium_is_that_of_the_count(tmp_path):
    pool = drawn(2, 1000)
    study = study_on(
        tmp_path,
        pool,
        """tables:
  first: {experience: pool, start_from: given, second_order: [calibrate: {per: table}]}
  q:
    start_from: first
    second_order: [scale: {factor: 0.1}]
    loading: {direction: up, fluctuation: {portfolio: 1.0e+12, estimation: true}}
bases: {b: {mortality: q}}
analyses:
  a:
    kind: uncertainty
    table: q
    premium: {basis: b, products: term, sexes: male, entry_ages: 30, end_ages: 40, interest: 0}
""",
    )
    band, error = study.release.frame("analysis_a"), pool["events"].sum() ** -0.5
    assert list(band) == ["sex", "age", "duration", "rate", "lower", "upper"] and len(band) == 162
    assert band.eval("(upper - lower) / rate").to_numpy() == pytest.approx(2 * 1.645 * error, rel=0.15)
    premium = study.lineage["results"]["a"]["found"]["premium"]
    assert (premium["upper"] - premium["lower"]) / premium["premium"] == pytest.approx(2 * 1.645 * error, rel=0.15)
    assert study.step("q", "loading")["curves"][0]["fitted"]["estimation_error"] == pytest.approx(error, rel=0.03)


def test_estimation_on_rates_that_no_event_moves_is_refused(tmp_path):
    with pytest.raises(DataError, match="do not move with the events"):
        study_on(
            tmp_path,
            drawn(1, 1000),
            "tables: {q: {experience: pool, start_from: given, "
            "loading: {direction: up, fluctuation: {portfolio: 9, estimation: true}}}}",
        )


def test_with_estimation_the_loading_keeps_its_confidence():
    with_it, without = trials.sufficiency({"calibrate": {}}, 150, np.random.default_rng(1))
    assert with_it == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 150)) and without < 0.88


def test_the_bundled_company_finds_its_true_rates(bundled):
    study = bundled("company")
    cells = study.release.frame("fits").merge(study.stored("truth__rates")[["sex", "age", "rate"]])
    assert 430 < study.step("mortality", "events")["total"] < 570
    assert cells.eval("lower <= rate <= upper").mean() > 0.6
    assert study.lineage["tables"]["mortality"]["data"] == ["illustrative", "simulated"]
