"""Steps, loadings and analyses keep to the experience's ages and years."""

import pandas as pd
import pytest

from support.generated import TRIANGLE
from support.steps import MALE, applied, curve, rates_after
from support.studies import cells, csv, derive_text, rates
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.study_file import BUNDLED


def test_calibration_and_model_portfolio_keep_to_the_experience_s_ages(tmp_path):
    text = """
sources: {pool: {kind: cells, path: experience.csv}, printed: {kind: rates, path: printed_rates.csv}}
tables:
  q:
    experience: {source: pool, ages: [20, 65]}
    start_from: printed
    second_order: [calibrate: {per: sex}]
    loading: {direction: up, fluctuation: {portfolio: 200000}}
"""
    derived = derive_text(
        tmp_path, text, {path.name: path.read_bytes() for path in (BUNDLED / "dav2008t").glob("*.csv")}
    )
    assert [round(use["fitted"]["factor"], 3) for use in derived.step("q", "calibrate")["curves"]] == [0.998, 0.998]
    assert round(derived.step("q", "loading")["curves"][0]["fitted"]["fluctuation"], 3) == 0.074


LATE = """
sources: {pool: {kind: cells, path: pool.csv}, reports: {kind: triangle, path: reports.csv}}
tables: {q: {experience: pool, second_order: [late_claims: {triangle: reports}]}}
analyses: {own: {kind: actual_to_expected, experience: pool, by: sex, against: q}}
"""


def with_late_claims(folder, years, text=LATE):
    pool = pd.concat([cells().assign(year=year) for year in years]) if years else cells()
    return derive_text(folder, text, {"pool.csv": csv(pool), "reports.csv": csv(TRIANGLE)})


def test_late_claims_are_those_of_the_experience_s_years_and_in_neither_side_of_a_e(tmp_path):
    derived = with_late_claims(tmp_path, [2014, 2015])
    assert derived.step("q", "late_claims")["curves"][0]["fitted"]["factor"] == pytest.approx(1.6)
    assert derived.release.frame("analysis_own")["actual_to_expected"].tolist() == pytest.approx([1, 1])
    assert "Neither the actual nor the expected events include late" in (derived.folder / "report.html").read_text(
        "utf-8"
    )


def test_a_year_of_the_experience_that_the_triangle_lacks_is_refused(tmp_path):
    with pytest.raises(DataError, match="includes 2016, which 'reports' lacks"):
        with_late_claims(tmp_path, [2015, 2016])


def test_a_e_on_other_events_says_that_only_the_table_has_late_claims(tmp_path):
    text = LATE.replace("experience: pool, by", "experience: other, by").replace(
        "{pool:", "{other: {kind: cells, path: pool.csv}, pool:"
    )
    derived = with_late_claims(tmp_path, [2014, 2015], text)
    assert derived.release.frame("analysis_own")["actual_to_expected"].tolist() == pytest.approx([1 / 1.6] * 2)
    assert "taken to be reported in full" in (derived.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("difference", "ratio"),
    [("last_duration: 2", 1), ("path: copy.csv", 1 / 1.5), ("events: {death: {codes: [tot]}}", 1 / 1.5)],
)
@pytest.mark.slow
def test_late_claims_are_taken_out_for_a_second_source_of_the_same_records(tmp_path, difference, ratio):
    text = f"""
sources:
  pool: &pool {{kind: records, path: p.csv, events: death, window: {{from: 2011-01-01, to: 2011-12-31}}}}
  again: {{<<: *pool, {difference}}}
tables: {{q: {{experience: pool, second_order: [late_claims: {{factor: 1.5}}]}}}}
analyses: {{own: {{kind: actual_to_expected, experience: again, by: sex, against: q}}}}
"""
    records = "sex,birth_date,entry_date,exit_date,exit_reason\n" + "m,1970-01-01,2000-01-01,,\n" * 900
    records += "m,1970-01-01,2000-01-01,2011-07-01,tot\n" * 120
    derived = derive_text(tmp_path, text, dict.fromkeys(("p.csv", "copy.csv"), records))
    assert derived.release.frame("analysis_own")["actual_to_expected"].tolist() == pytest.approx([ratio])


@pytest.mark.parametrize("step", ["calibrate", "continue: {crude: [40, 41], ages: [40, 41]}"])
def test_a_step_that_goes_back_to_the_events_keeps_the_late_claims(step):
    experience = {MALE: curve(40, [0.01, 0.01], exposure=1000, events=10)}
    after = applied(f"[late_claims: {{factor: 1.5}}, {step}]", {MALE: curve(40, [0.01, 0.01])}, experience)
    assert after.table[MALE]["rate"].tolist() == pytest.approx([0.015, 0.015])


def test_calibration_reads_a_band_at_its_middle_and_leaves_out_an_open_band_and_the_closing_rate():
    bands = {"age_from": [40, 42, 43], "age_to": [41, 42, 130], "exposure": 1000, "events": [30, 500, 500]}
    experience = {MALE: pd.DataFrame(bands, [40, 42, 43])}
    after = applied("[calibrate]", {MALE: curve(40, [0.01, 0.02, 1, 0.04])}, experience)
    assert after.records[0]["curves"][0]["fitted"]["factor"] == pytest.approx(2)


def test_a_closing_rate_is_no_part_of_a_curve_s_shape():
    assert list(rates_after("[monotonise: {direction: decreasing}]", [0.2, 0.3, 0.1, 1]).values()) == [0.3, 0.3, 0.1, 1]
    assert list(rates_after("[close: {age: 42, rate: 0}, monotonise: {by: lowering}]", [0.1, 0.2]).values()) == [
        0.1,
        0.2,
        0,
    ]


def test_lives_at_the_closing_age_are_no_part_of_the_model_portfolio(tmp_path):
    text = """
sources: {pool: {kind: cells, path: pool.csv}}
tables:
  open: {experience: {source: pool, ages: [30, 69]}, loading: &up {direction: up, fluctuation: {portfolio: 9000}}}
  closed: {experience: pool, second_order: [close: {age: 70}], loading: *up}
"""
    derived = derive_text(tmp_path, text, {"pool.csv": csv(cells())})
    closed, unclosed = (derived.step(name, "loading")["curves"][0]["fitted"] for name in ("closed", "open"))
    assert closed == unclosed


def test_pooled_late_durations_are_not_set_against_a_single_one(tmp_path):
    text = """
sources: {pool: {kind: cells, path: pool.csv}, given: {kind: rates, path: rates.csv}}
tables: {q: {experience: {source: pool, durations: 2}, start_from: given, second_order: [calibrate]}}
"""
    files = {
        name: csv(pd.concat([frame.assign(duration=duration) for duration in (1, 2, 3)]))
        for name, frame in (("pool.csv", cells()), ("rates.csv", rates()))
    }
    with pytest.raises(StudyError, match="the table has 3 durations, but the experience adds up all from 2 on"):
        derive_text(tmp_path, text, files)


def test_the_closer_pattern_decides_how_a_delivery_is_read(tmp_path):
    text = """
sources: {pool: {kind: cells, path: in, deliveries: {"north*": {sex: female}, "*": {sex: male}}}}
tables: {q: {experience: pool}}
"""
    files = {
        f"in/{name}.csv": csv(cells(sexes=[sex]).drop(columns="sex"))
        for name, sex in (("north", "female"), ("south", "male"))
    }
    assert derive_text(tmp_path, text, files).curve("q", "female")[40] == pytest.approx(0.0011)
