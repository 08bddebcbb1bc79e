"""Rates know what they stand for. The counts are the expected ones, without noise, so each right value is known."""

import warnings

import numpy as np
import pandas as pd
import pytest

from support.studies import csv, derive_text, rates
from tafelwerk.actuarial.delays import estimate_delays
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.release import read
from tafelwerk.workbench import derive

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

KEY_CASES = """
- model: Described
  study: {sources: {given: {kind: rates, path: rates.csv}}, tables: {q: {start_from: given}}}
  at: sources.given
  keys: {event: death, age: nearest, period: 2000, late_claims: true}
- model: DescribedRates
  study: {sources: {given: {kind: rates, path: rates.csv}}, tables: {q: {start_from: given}}}
  at: sources.given
  keys: {safe_side: up}
- model: TrendSource
  study:
    sources: {given: {kind: rates, path: rates.csv}, trend: {kind: trend, path: low.csv, columns: {trend: rate}}}
    tables:
      q: {start_from: given, second_order: [generation: {base_year: 2000, birth_years: [1970, 1970], trend: trend}]}
  at: sources.trend
  keys: {improvement: negative}
- model: TriangleSource
  study:
    sources: {given: {kind: rates, path: rates.csv}, t: {kind: triangle, path: triangle.csv}}
    tables: {q: {start_from: given, second_order: [late_claims: {triangle: t}]}}
  at: sources.t
  keys: {cumulated: true}
- model: Thresholds
  study:
    sources: {a: {kind: rates, path: rates.csv, event: death}, b: {kind: rates, path: rates.csv, event: lapse}}
    tables: {q: {start_from: a, second_order: [splice: {with: b, above: 60}]}}
    checks: {}
  at: checks
  keys: {disagreements: 0}
- model: ConvertAge
  step: {convert_age: {from: nearest, to: last_birthday}}
  keys: {from: last_birthday, to: calendar}
"""
AGES = np.arange(30, 91)
POOL = {"source": "pool"}
LATE = {"late_claims": {"triangle": "reported"}}
LAST_YEAR = {"whittaker_henderson": {"smoothing": "auto", "across": "year"}}
PROJECT = {"project": {"birth_years": [1960, 1960], "draws": 20}}


def q(age):
    return -np.expm1(-5e-5 * np.exp(0.09 * np.asarray(age)))


def pool(level=1.0, lives=1e5, ages=AGES, sex="male", **columns):
    return pd.DataFrame({"sex": sex, "age": ages, "exposure": lives, "events": lives * level * q(ages), **columns})


def table(last_age=110, sex="male", younger_by=0.0):
    ages = np.arange(20, last_age + 1)
    return pd.DataFrame({"sex": sex, "age": ages, "rate": q(ages - younger_by)})


def falling(reported):
    """Ten years in which mortality falls by 2 % a year. Of a year's events, these shares are reported year by year."""
    years = range(2006, 2016)
    known = dict(zip(reversed(years), np.cumsum(reported), strict=False))
    triangle = [(year, lag, 1000 * part) for year in years for lag, part in enumerate(reported) if year + lag <= 2015]
    return {
        "pool": pd.concat(pool(0.98 ** (year - 2015) * known.get(year, 1), year=year) for year in years),
        "reported": pd.DataFrame(triangle, columns=["year", "report_lag", "events"]),
    }


@pytest.fixture
def draft(tmp_path):
    def derived(declared, data, sources=None, **more):
        def kind(frame):
            marks = {
                "birth_date": "records",
                "exposure": "cells",
                "report_lag": "triangle",
                "trend": "trend",
                "rate": "rates",
            }
            return next(kind for column, kind in marks.items() if column in frame)

        sources = {name: {"kind": kind(frame)} | (sources or {}).get(name, {}) for name, frame in data.items()}
        with warnings.catch_warnings(action="ignore"):
            return derive({"sources": sources, "tables": {"t": declared}, **more}, data=data, workspace=tmp_path)

    return derived


def rate(found, age, **keys):
    rows = found.rates.query(" and ".join(f"{key} == {value!r}" for key, value in {"age": age, **keys}.items()))
    return rows["second_order"].iloc[0]


def said_by(found, check):
    return " ".join(found.checks.query("check == @check and not passed")["message"])


@pytest.mark.parametrize(("step", "age", "trend"), [(LAST_YEAR, 50, 1), (PROJECT, 70, 0.98**15)])
def test_late_claims_come_before_a_step_that_gives_one_year(draft, step, age, trend):
    data = falling([0.5, 0.3, 0.2])
    with pytest.raises(TafelwerkError, match=r"first step|before the trend"):
        draft({"experience": POOL, "second_order": [step, LATE]}, data)
    found = draft({"experience": POOL, "second_order": [LATE, step]}, data)
    assert rate(found, age) == pytest.approx(q(age) * trend, rel=0.01)


def test_a_cumulated_triangle_is_warned_of_and_can_be_declared(draft):
    data = falling([0.5, 0.3, 0.2])
    triangle = data["reported"].assign(events=data["reported"].groupby("year")["events"].cumsum())
    data, declared = {"pool": pool(0.5, year=2015), "reported": triangle}, {"experience": POOL, "second_order": [LATE]}
    assert "cumulated" in said_by(draft(declared, data), "triangle_as_meant")
    assert rate(draft(declared, data, {"reported": {"cumulated": True}}), 50) == pytest.approx(q(50))
    with pytest.raises(TafelwerkError, match="claims of 2014 lack lag 1"):
        draft(
            declared,
            data | {"reported": triangle.query("year != 2014 or report_lag != 1")},
            {"reported": {"cumulated": True}},
        )


@pytest.mark.parametrize(
    ("claims_from", "window_from", "until", "keys"),
    [
        (2010, 2014, "2016-03-31", {}),
        (2010, 2014, "2016-03-31", {"reported_until": "2016-03-31"}),
        (2010, 2015, "2015-12-31", {"reported_until": 2015}),
        (2015, 2015, "2015-12-31", {}),
    ],
)
def test_late_claims_to_the_day_from_all_claims_of_the_source(draft, claims_from, window_from, until, keys):
    """Claims on every day, with delays of up to two years, evenly."""
    days = pd.date_range(f"{claims_from}-01-01", "2015-12-31")
    claims = pd.DataFrame(
        [(day, day + pd.Timedelta(days=int(30.4 * months + 15))) for day in days for months in range(24)],
        columns=["exit_date", "report_date"],
    )
    known = claims[claims["report_date"] <= until]
    records = pd.concat([known.astype(str).assign(exit_reason="disability"), pd.DataFrame(index=range(50_000))])
    records = records.assign(sex="male", birth_date="1970-01-01", entry_date="2000-01-01")
    source = {"events": "disability", "window": {"from": f"{window_from}-01-01", "to": "2015-12-31"}}
    found = draft({"experience": POOL, "second_order": [{"late_claims": keys}]}, {"pool": records}, {"pool": source})
    step = next(each for each in found.lineage["tables"]["t"]["steps"] if each["step"] == "late_claims")
    true = (claims["exit_date"].dt.year >= window_from).sum() / (known["exit_date"].dt.year >= window_from).sum()
    assert bool(said_by(found, "run_off_seen")) == (claims_from == 2015)
    if claims_from < 2015:
        assert step["curves"][0]["fitted"]["factor"] == pytest.approx(true, rel=0.01)


def deaths_reported_by(until, seed=1):
    """3,000 deaths in 2016 to 2020 among 30,000 men. Also the true factor for those from 2018 on."""
    random = np.random.default_rng(seed)
    died = pd.Timestamp("2016-01-01") + pd.to_timedelta(random.integers(0, 1827, 3000), "D")
    reported = died + pd.to_timedelta(random.exponential(120, 3000).astype(int), "D")
    known = pd.DataFrame({"exit_date": died, "report_date": reported})[reported <= until]
    records = pd.concat([known.astype(str).assign(exit_reason="death"), pd.DataFrame(index=range(27_000))])
    true = ((died >= "2018") & (died <= until)).sum() / (known["exit_date"] >= "2018").sum()
    return records.assign(sex="male", birth_date="1960-01-01", entry_date="2000-01-01").reset_index(drop=True), true


@pytest.mark.parametrize(
    ("until", "source", "step", "stray", "doubt"),
    [
        ("2020-06-30", {"as_of": "2020-06-30"}, {}, None, ""),
        ("2020-06-30", {"as_of": "2020-06-30"}, {"reported_until": "2020-06-30"}, None, ""),
        ("2020-06-30", {"as_of": "2020-06-30"}, {"ages": [40, 70]}, None, "the reports of 2020 stop early"),
        ("2020-12-31", {}, {}, "2021-08-01", "stop well before 2021-08-01"),
    ],
)
def test_the_last_day_of_reports_is_the_true_one_or_in_doubt(draft, until, source, step, stray, doubt):
    records, true = deaths_reported_by(until)
    records.loc[0, "report_date"] = stray or records.loc[0, "report_date"]
    source = source | {"events": "death", "window": {"from": "2018-01-01", "to": "2020-12-31"}}
    found = draft({"experience": POOL, "second_order": [{"late_claims": step}]}, {"pool": records}, {"pool": source})
    fitted = next(each for each in found.lineage["tables"]["t"]["steps"] if each["step"] == "late_claims")
    if doubt:
        assert doubt in said_by(found, "meanings_agree")
    else:
        assert not said_by(found, "meanings_agree")
        assert fitted["curves"][0]["fitted"]["factor"] == pytest.approx(true, abs=0.04)


def test_the_error_of_late_claims_is_that_of_many_draws():
    random, horizons, found = np.random.default_rng(1), np.arange(365), []
    for _ in range(400):
        horizon, delay = random.integers(0, 1500, 2000), random.exponential(150, 2000).astype(int)
        is_seen = delay <= horizon
        delays = estimate_delays(*(np.bincount(each[is_seen], minlength=1500) * 1.0 for each in (delay, horizon)))
        found.append((delays.completeness(horizons).mean(), delays.standard_error(horizons, np.full(365, 1 / 365))))
    estimates, errors = np.transpose(found)
    assert estimates.mean() == pytest.approx(-np.expm1(-(horizons + 1) / 150).mean(), abs=0.003)
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.15)


def test_a_table_of_one_year_is_calibrated_to_that_year(draft):
    found = draft({"experience": POOL, "second_order": [LAST_YEAR, {"calibrate": {}}]}, {"pool": falling([1])["pool"]})
    assert rate(found, 70) == pytest.approx(q(70), rel=0.01)


@pytest.mark.parametrize(
    "before",
    [{"law": {"name": "denuit_goderniaux", "support": [80, 100], "ages": [101, 120]}}, {"calibrate": {"sex": "male"}}],
)
def test_credibility_reads_the_experience_where_no_step_has(draft, before):
    data = {
        "pool": pd.concat([pool(1.5), pool(1.5, sex="female")]),
        "standard": pd.concat([table(120), table(120, "female")]),
    }
    steps = [before, {"credibility": {"prior": "standard"}}]
    found = draft({"experience": POOL, "start_from": "standard", "second_order": steps}, data)
    assert rate(found, 60, sex="female") / q(60) == pytest.approx(1.5, rel=0.01)


def test_a_table_with_selection_can_be_positioned(draft):
    steps = [{"selection": {"factors": [0.5, 0.8]}}, {"position": {}}]
    declared = {"experience": POOL, "start_from": "standard", "second_order": steps}
    found = draft(declared, {"pool": pool(0.8), "standard": table()})
    assert [rate(found, 60, duration=each) / q(60) for each in (1, 3)] == pytest.approx([0.4, 0.8], rel=0.01)


def test_positioning_tells_duration_from_age_where_they_move_together(draft):
    spells = [(entry + year - 1, year) for entry in range(38, 43) for year in range(1, 21)]
    cells = pd.concat(pool(min(1, 0.4 + 0.1 * year), 2e4, np.array([age]), duration=year) for age, year in spells)
    standard = pd.concat(table().assign(duration=year) for year in range(1, 21))
    declared = {"experience": POOL | {"durations": 20}, "start_from": "standard", "second_order": [{"position": {}}]}
    assert 0.5 <= rate(draft(declared, {"pool": cells, "standard": standard}), 50, duration=1) / q(50) <= 0.6


def test_a_band_stands_where_its_lives_are(draft):
    ages = np.arange(30, 90)
    thinning = pool(lives=1e6 * np.exp(-0.12 * (ages - 30)), ages=ages)
    found = draft({"experience": POOL | {"age_bands": 10}, "second_order": [{"interpolate": {}}]}, {"pool": thinning})
    assert rate(found, 60) == pytest.approx(q(60), rel=0.01)


def test_another_definition_of_age_is_warned_of_and_converted_on_request(draft):
    data = {"pool": pool(), "standard": table(younger_by=0.5)}
    sources = {"pool": {"age": "last_birthday"}, "standard": {"age": "nearest"}}
    analyses = {"ae": {"kind": "actual_to_expected", "experience": POOL, "against": "t", "by": "sex"}}
    apart = draft({"start_from": "standard"}, data, sources, analyses=analyses)
    assert "convert_age: {to: last_birthday}" in said_by(apart, "meanings_agree")
    steps = [{"convert_age": {"to": "last_birthday"}}]
    converted = draft({"start_from": "standard", "second_order": steps}, data, sources, analyses=analyses)
    assert not said_by(converted, "meanings_agree")
    assert converted.rates["second_order"].to_numpy() == pytest.approx(q(converted.rates["age"]), rel=1e-6)


def test_the_base_year_follows_the_experience(draft):
    def generation(**base_year):
        steps = [{"generation": {"birth_years": [1960, 1960], "trend": 0.02, **base_year}}]
        return draft({"experience": POOL, "second_order": steps}, {"pool": pool(year=2020)})

    assert rate(generation(), 70) == pytest.approx(q(70) * np.exp(-0.02 * 10))
    assert "stands for 2020 to 2020, but `base_year` is 2015" in said_by(generation(base_year=2015), "meanings_agree")


def test_a_growing_pool_stands_for_its_later_years(draft):
    years = [pool(np.exp(-0.02 * (year - 2010)), 2e3 if year < 2018 else 1e5, year=year) for year in range(2010, 2021)]
    steps = [{"generation": {"birth_years": [1960, 1960], "trend": 0.02}}]
    found = draft({"experience": POOL, "second_order": steps}, {"pool": pd.concat(years)})
    assert rate(found, 60) == pytest.approx(q(60) * np.exp(-0.2), rel=0.005)


def test_the_sign_of_a_trend_is_asked_for_and_can_be_declared(draft):
    data = {"base": table(90), "trend": pd.DataFrame({"sex": "male", "age": range(20, 111), "trend": -0.02})}
    steps = [{"generation": {"base_year": 2000, "birth_years": [1970, 1970], "trend": "trend"}}]
    declared = {"start_from": "base", "second_order": steps}
    assert "improvement: negative" in said_by(draft(declared, data), "trend_sign")
    found = draft(declared, data, {"trend": {"improvement": "negative"}})
    assert rate(found, 70) / q(70) == pytest.approx(np.exp(-0.8)) and not said_by(found, "trend_sign")


@pytest.mark.parametrize(("direction", "is_unsafe"), [("up", True), ("down", False)])
def test_an_annuity_on_a_table_loaded_up_is_warned_of(draft, direction, is_unsafe):
    loading = {"direction": direction, "margins": [{"name": "error", "rate": 0.2}]}
    declared = {"start_from": "base", "second_order": [{"close": {"age": 111}}], "loading": loading}
    grid = {"kind": "grid", "basis": "b", "interest": 0.01, "products": "deferred_annuity", "sexes": "male"}
    valuations = {"g": grid | {"entry_ages": 40, "end_ages": 65}}
    found = draft(declared, {"base": table()}, bases={"b": {"mortality": "t"}}, valuations=valuations)
    assert ("the unsafe side for `deferred_annuity`" in said_by(found, "valued_as_meant")) == is_unsafe


def test_an_open_band_needs_its_expectancy(draft):
    given = pd.concat([table(89).astype({"age": str}), pd.DataFrame({"sex": ["male"], "age": ["90+"], "rate": [1.0]})])

    def life_table(**keys):
        valuations = {"life": {"kind": "life_table", "table": "t", "interest": 0.0, **keys}}
        return draft({"start_from": "given"}, {"given": given}, valuations=valuations)

    with pytest.raises(TafelwerkError, match="give `last_expectancy`"):
        life_table()
    found = life_table(last_expectancy=5)
    assert found.table("valuation_life").query("age == 90").filter(like="expect").iloc[0, 0] == 5
    assert not said_by(found, "valued_as_meant")


def test_a_release_says_what_each_table_is_and_assumes_nothing(tmp_path):
    study = """
sources:
  told: {kind: rates, path: rates.csv, event: Tod, age: nearest, period: [2001, 2004]}
  untold: {kind: rates, path: rates.csv}
tables:
  known: {start_from: told, loading: {direction: up, margins: [{name: error, rate: 0.1}]}}
  unknown: {start_from: untold}
"""
    release = derive_text(tmp_path, study, {"rates.csv": csv(rates())})
    listed = pd.read_csv(release.folder / "tables.csv", index_col="table_name")[["event", "age", "period", "safe_side"]]
    assert listed.loc["known"].tolist() == ["death", "nearest", "2001-2004", "up"]
    assert set(listed.loc["unknown"]) == {"unknown"}
    assert read("test", workspace=tmp_path / "workspace").attrs["tables"]["known"]["age"] == "nearest"
    assert "Age goes by the nearest birthday." in (release.folder / "report.html").read_text("utf-8")
