import pandas as pd
import pytest

from support.studies import SMALL, cells, csv, derive_text, rates
from tafelwerk.recipe.errors import DataError

KEY_CASES = """
- {model: ActualToExpected, study: *compared, at: analyses.a,
   keys: {by: sex, against: given, amounts: true, last_duration: 2, age_groups: 10, min_events: 99999, confidence: 0.9}}
"""
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

FLAT = csv(rates().assign(rate=0.01))
ACTUAL_TO_EXPECTED = """
sources: {pool: {kind: cells, path: pool.csv}, flat: {kind: rates, path: flat.csv}}
tables: {q: {start_from: flat}}
analyses:
  ae: {kind: actual_to_expected, experience: pool, against: q, amounts: true, SETTINGS}
"""


def analysed(folder, settings):
    groups = [("Zeta Leben", "A", 3, 30), ("Alpha AG", "A", 4, 80), ("Alpha AG", "=B", 1, 10)]
    pool = pd.concat(
        cells(exposure=200).assign(
            company=company, tariff=tariff, events=events, exposure_amount=2000, events_amount=amount
        )
        for company, tariff, events, amount in groups
    )
    derived = derive_text(
        folder, ACTUAL_TO_EXPECTED.replace("SETTINGS", settings), {"pool.csv": csv(pool), "flat.csv": FLAT}
    )
    return derived, derived.release.frame("analysis_ae")


def test_ratios_by_count_and_amount_with_thin_groups_withheld(tmp_path):
    derived, table = analysed(tmp_path, "by: tariff")
    thin, thick = table.to_dict("records")
    assert [
        thick[name] for name in ("actual", "expected", "actual_to_expected", "actual_to_expected_amount")
    ] == pytest.approx([574, 328, 1.75, 2.75])
    assert thick["lower"] < 1.75 < thick["upper"]
    assert thick["upper_amount"] / 2.75 > thick["upper"] / 1.75
    assert [name for name, value in thin.items() if pd.notna(value)] == ["tariff", "remark"]
    assert (derived.folder / "analysis_ae.csv").read_text().splitlines()[1].startswith("'=B,,")


def test_pair_of_characteristics(tmp_path):
    _, table = analysed(tmp_path, "by: [age, sex], age_groups: 20, min_events: 0")
    assert table[["age", "sex", "actual"]].to_numpy().tolist()[:3] == [
        ["20-39", "female", 80],
        ["20-39", "male", 80],
        ["40-59", "female", 160],
    ]


def test_companies_are_known_by_their_rank_alone(tmp_path):
    derived, table = analysed(tmp_path, "by: company")
    assert table[["company", "actual_to_expected"]].to_numpy().tolist() == [
        ["1", pytest.approx(1.25)],
        ["2", pytest.approx(1.5)],
    ]
    assert "actual" not in table
    assert not [path.name for path in derived.folder.iterdir() if b"Zeta" in path.read_bytes()]
    assert set(derived.stored("ae__actual_to_expected__named")["company"]) == {"Zeta Leben", "Alpha AG"}


def test_provisional_table_expects_the_actual_events(tmp_path):
    text = SMALL + "analyses: {ae: {kind: actual_to_expected, experience: pool, by: sex}}"
    table = derive_text(tmp_path, text, {"pool.csv": csv(cells())}).release.frame("analysis_ae")
    assert table["actual_to_expected"].tolist() == pytest.approx([1, 1], abs=1e-5)


def test_misspelt_filter_of_an_analysis_is_refused(tmp_path):
    text = (
        SMALL + "analyses: {ae: {kind: actual_to_expected, by: age, experience: {source: pool, filters: "
        "[{column: sex, exclude: mal}]}}}"
    )
    with pytest.raises(DataError, match="no sex is 'mal'"):
        derive_text(tmp_path, text, {"pool.csv": csv(cells())})
