import pandas as pd
import pytest

from support import write
from support.studies import csv, derive_text, rates
from support.valuing import valued
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.study_file import BUNDLED

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

HEADER = "id,product,sex,entry_age,end_age,elapsed,benefit"
CONTROL = """
sources: {official: {kind: rates, path: rates.csv}, portfolio: {kind: contracts, path: contracts.csv}}
tables:
  by_sex:
    start_from: official
    loading: {direction: up, fluctuation: {rate: 0.074}, margins: [{name: error, rate: 0.25}], total_decimals: 2}
    decimals: 6
bases: {by_sex: {mortality: by_sex}, unisex: {mortality: by_sex, male_share: 0.5}}
valuations:
  control: {kind: unisex_control, contracts: portfolio, unisex: unisex, by_sex: by_sex, interest: 0.0175,
            error_margin_share: SHARE}
"""


def control(folder, men, share):
    rows = [f"{number},term,{'male' if number < men else 'female'},25,65,0,10000" for number in range(10)]
    files = {
        "rates.csv": (BUNDLED / "dav2008t/printed_rates.csv").read_bytes(),
        "contracts.csv": "\n".join([HEADER, *rows]),
    }
    return derive_text(folder, CONTROL.replace("SHARE", str(share)), files)


def test_sixty_percent_men_on_an_even_mix_fall_short(tmp_path):
    with pytest.raises(
        DataError, match=r"350 per 100,000 of benefit; men hold 60% of the benefit where the table assumes 50%"
    ):
        control(tmp_path, 6, 0)
    assert not (tmp_path / "workspace/releases").exists()


def test_half_the_error_margin_covers_sixty_percent_men_but_not_eighty(tmp_path):
    (row,) = control(tmp_path, 6, 0.5).release.frame("valuation_control").itertuples()
    assert (round(row.shortfall), row.remaining_shortfall) == (350, 0)
    with pytest.raises(DataError, match="remain after the error margin"):
        control(tmp_path, 8, 0.5)


def test_more_than_half_the_error_margin_is_refused(tmp_path):
    with pytest.raises(StudyError, match="error_margin_share"):
        control(tmp_path, 6, 0.6)


# One-year term cover without interest is worth its rate, so every figure can be worked out by hand.
TOP_UP = """
sources:
  old: {kind: rates, path: old.csv}
  best: {kind: rates, path: new.csv}
  held: {kind: contracts, path: contracts.csv}
tables:
  new:
    start_from: best
    loading: {direction: up, fluctuation: {rate: 0.25}, margins: [{name: error, rate: 0.4}, {name: change, rate: 0.2}]}
bases: {old: {mortality: old}, new: {mortality: new}}
valuations:
  test:
    kind: top_up
    contracts: held
    old: old
    new: new
    interest: 0
    variants:
      - {name: lean, margins: {error: 0, change: 0.5}}
      - {name: own, fluctuation: own_size}
"""


def top_up(folder, rows, text=TOP_UP, further="premium,surrender_value"):
    files = {
        "old.csv": "sex,age,rate\nm,40,0.1\nm,41,0.3\n",
        "new.csv": "sex,age,rate\nm,40,0.1\nm,41,0.1\n",
        "contracts.csv": "\n".join([f"{HEADER},{further}", *rows]),
    }
    derived = derive_text(folder, text, files)
    return derived, derived.release.frame("valuation_test").query("state == 'total'").set_index("variant")


def test_top_up_offsets_across_the_collective_above_each_surrender_value(tmp_path):
    derived, totals = top_up(tmp_path, ["POL-A,term,m,40,41,0,2000,100,", "POL-B,term,m,41,42,0,1000,100,150"])
    # Old: 100 + 200. New: 300 + max(100, 150). Lean, with the factor 1.375: 175 + 150.
    columns = ["old_reserve", "new_reserve", "without_offsetting", "required_reserve", "top_up"]
    assert totals.loc["as declared", columns].tolist() == pytest.approx([300, 450, 200, 450, 150])
    assert totals.loc["lean", columns].tolist() == pytest.approx([300, 325, 75, 325, 25])
    assert totals.loc["own", "top_up"] == pytest.approx(150), "a small portfolio keeps the declared fluctuation loading"
    assert not [path.name for path in derived.folder.iterdir() if b"POL-A" in path.read_bytes()]


def test_the_larger_total_stands_and_a_missing_premium_is_the_old_net_premium(tmp_path):
    _, totals = top_up(tmp_path, ["1,term,m,41,42,0,1000,100,", "2,term,m,40,41,0,100,,"])
    assert totals.loc[
        "as declared", ["old_reserve", "new_reserve", "required_reserve", "top_up"]
    ].tolist() == pytest.approx([200, 110, 200, 0])


def test_a_large_portfolio_lowers_the_fluctuation_loading(tmp_path):
    derived, _ = top_up(tmp_path, [f"{number},term,m,40,41,0,1,0," for number in range(900)])
    assert derived.lineage["results"]["test"]["found"]["factors"]["own"]["mortality"] == pytest.approx(
        [1.6 * 1.1644854]
    )


def test_new_basis_has_the_highest_of_three_interest_rates(tmp_path):
    text = TOP_UP.replace("interest: 0", "interest: {maximum_at_issue: 0.02, current_maximum: 0.04}")
    _, totals = top_up(
        tmp_path, ["1,term,m,40,41,0,1000,0,1 %", "2,term,m,40,41,0,1000,0,5 %"], text, "premium,previous_interest"
    )
    assert totals.loc["as declared", ["old_reserve", "new_reserve"]].tolist() == pytest.approx(
        [100 / 1.01 + 100 / 1.05, 200 / 1.04 + 200 / 1.05]
    )


@pytest.mark.parametrize(("premium", "passes"), [(208, True), (209, False)])
def test_zillmer_limit(tmp_path, premium, passes):
    text = TOP_UP.partition("    variants")[0] + "    zillmer_limit: 0.04\n"
    derived, totals = top_up(tmp_path, [f"1,term,m,40,41,0,1000,{premium},"], text)
    assert totals["highest_zillmer_rate"].item() == pytest.approx(1 - 200 / premium)
    assert derived.checks["test/top_up/zillmer_limit"]["passed"] == passes


def test_variant_with_a_misspelt_margin_is_refused(tmp_path):
    with pytest.raises(StudyError, match="did you mean 'error'"):
        top_up(tmp_path, ["1,term,m,40,41,0,1,0,"], TOP_UP.replace("{error: 0,", "{eror: 0,"))


def test_first_order_basis_refuses_a_table_without_loading(tmp_path):
    text = "sources: {a: {kind: rates, path: a.csv}}\ntables: {q: {start_from: a}}\nbases: {b: {mortality: q}}"
    with pytest.raises(StudyError, match="order: second"):
        derive_text(tmp_path, text, {"a.csv": csv(rates())})


def test_comparison_swaps_one_table_at_a_time(bundled):
    study = bundled("dav2021")
    rows = (
        study.release.frame("valuation_against_dav1997").query("sex == 'male' and entry_age == 20").set_index("swapped")
    )
    assert list(rows.index) == ["old", "mortality", "incidence", "reactivation", "disabled_mortality", "new"]
    assert rows["premium"]["old"] == pytest.approx(66.35, abs=0.005)
    assert rows["premium"]["new"] == pytest.approx(58.76, rel=0.002)
    assert (rows["claim_annuity"] == rows["claim_annuity"]["old"]).tolist() == [True, True, True, False, False, False]


def test_top_up_factors_are_ratios_of_reserves_on_the_old_premium(bundled):
    study = bundled("care")
    rows = study.release.frame("valuation_factors").query("state == 'active'")
    contracts = rows.assign(elapsed=rows["age"] - rows["entry_age"], benefit=1000, birth_year=1950)
    old = valued(study, contracts, 0.0275, "old")
    new = valued(study, contracts, 0.0275, "one_level", premium=old["premium"])
    assert rows["top_up_factor"].tolist() == pytest.approx((new["reserve"] / old["reserve"]).tolist())
    assert (
        study.lineage["tables"]["incidence_1"]["data"]
        == study.lineage["results"]["factors"]["data"]
        == ["illustrative"]
    )
    assert study.lineage["tables"]["active_mortality"]["data"] == []


def test_a_claim_is_valued_by_its_months(bundled):
    claim = pd.DataFrame([{"product": "disability", "sex": "female", "entry_age": 30, "elapsed": 10, "end_age": 67}])
    by_months = valued(bundled("dav2021"), claim, 0.0025, benefit=12_000, claim_months=18)
    assert by_months["reserve"].item() == pytest.approx(246_427, abs=0.5)


def test_term_contracts_do_not_lower_the_fluctuation_loading_of_incidence(tmp_path):
    text = TOP_UP.replace("bases: {old: {mortality: old}, new: {mortality: new}}", "")
    text += "bases: {old: &all {mortality: old, incidence: new, reactivation: old, disabled_mortality: old}, new: *all}"
    rows = [f"{number},{'term' if number >= 900 else 'disability'},m,40,41,0,1,0," for number in range(9000)]
    factors = top_up(tmp_path, rows, text)[0].lineage["results"]["test"]["found"]["factors"]
    assert factors["own"]["incidence"] == pytest.approx([1.6 * 1.1644854])


class TestValueCommand:
    @pytest.fixture
    def value(self, cli, tmp_path, bundled):
        def call(text, *options, study="dav2008t"):
            write(tmp_path, {"in.csv": text})
            workspace = bundled(study).plan.workspace.root
            return cli(
                "value", study, "in.csv", "--interest", 0.0225, "--out", "out.csv", "--workspace", workspace, *options
            )

        return call

    def test_a_long_file_keeps_its_order_and_row_numbers_on_several_threads(self, value, tmp_path, monkeypatch):
        monkeypatch.setenv("TAFELWERK_THREADS", "2")
        rows = [f"{number},term,m,30,60,0,{number}" for number in range(300_000)]
        rows[250_000] = "old,term,m,30,125,0,1"
        result = value("\n".join([HEADER, *rows]), "--allow-rejected", 0.1)
        assert "in.csv, row 250002: contract old" in result.err
        assert pd.read_csv(tmp_path / "out.csv")["id"].tolist() == [*range(250_000), *range(250_001, 300_000)]

    def test_german_file_keeps_its_order_and_ids(self, value, tmp_path):
        text = "Bestand\nVertragsnummer;Produkt;Geschlecht;Eintrittsalter;Endalter;Abgelaufen;Summe;Beitrag\n"
        text += "007;Gemischt;männlich;35;60;5;1.000,00;\n=1+1;Risiko;w;35;60;0;1.000,00;0,00\n"
        assert value(text.encode("cp1252")).status == 0
        values = pd.read_csv(tmp_path / "out.csv", dtype={"id": str})
        assert list(values) == ["id", "benefit_value", "premium", "reserve"]
        assert values["id"].tolist() == ["007", "'=1+1"]
        assert values["reserve"].tolist() == [pytest.approx(159.67, abs=0.005), values["benefit_value"][1]]

    @pytest.mark.parametrize(
        ("row", "cause"),
        [
            ("B,term,m,30,125,0,1", "contract B: it runs outside the tables' ages (mortality 0-121)"),
            ("B,term,unisex,30,60,0,1", "nothing for unisex"),
            ("B,term,m,30,60,31,1", "the contract has ended"),
            ("B,term,m,30,30,0,1", "not above the entry age"),
            ("B,term,m,30,60,0,-1", "must lie between 0"),
            ("B,endowment,m,30,,0,1", "only term and care can be lifelong"),
            ("B,fund,m,30,60,0,1", "'fund' is not a product"),
            (",term,m,30,60,0,1", "has no id"),
        ],
    )
    def test_bad_contract_is_refused_by_row(self, value, tmp_path, row, cause):
        text = f"{HEADER}\nA,term,m,30,60,0,1\n{row}\n"
        result = value(text)
        assert (result.status, (tmp_path / "out.csv").exists()) == (1, False)
        assert "in.csv, row 3: " in result.err
        assert cause in result.err
        assert value(text, "--allow-rejected", 0.5).status == 0
        assert pd.read_csv(tmp_path / "out.csv")["id"].tolist() == ["A"]

    @pytest.mark.parametrize(
        ("text", "options", "status", "message"),
        [
            (f"{HEADER},premum\n1,term,m,30,60,0,1,5", (), 1, "is 'premum' the column premium"),
            (f"{HEADER},claim_duration\n1,disability,m,30,60,0,1,0", (), 1, "a year of claim from 1"),
            (f"{HEADER}\n1,term,m,30,60,0,1", ("--basis", "dav1994"), 2, "did you mean 'dav1994t'"),
            (f"{HEADER}\n1,term,m,30,60,0,1", ("--interest", 2.25), 2, "write 2.25 % as 0.0225"),
        ],
    )
    def test_what_would_be_misread_is_refused(self, value, text, options, status, message):
        result = value(text, *options)
        assert result.status == status
        assert message in result.err

    @pytest.mark.parametrize(
        ("row", "status", "message"),
        [
            ("disability,m,30,72,0,1,,", 1, "closes with a rate of 1 at 71, which is no real rate"),
            ("deferred_annuity,m,30,67,0,1,,", 0, "Warning: mortality closes with a rate of 1 at 71"),
            ("disability,m,30,67,5,1,2,", 0, "Warning: claims without claim_months are valued at the start"),
            ("disability,m,30,67,5,1,1,18", 1, "18 months in claim are not in claim year 1"),
            ("disability,m,30,67,1,1,,18", 1, "the claim (18 months) began before entry"),
        ],
    )
    def test_closing_rates_and_claim_months(self, value, row, status, message):
        result = value(f"{HEADER},claim_duration,claim_months\n1,{row}", study="dav2021")
        assert result.status == status
        assert message in result.err

    def test_generation_table_needs_a_birth_year_that_it_has(self, value):
        assert "needs a birth_year" in value(f"{HEADER}\n1,care,m,50,,0,1", study="care").err
        assert "nothing for male, born 1960" in value(f"{HEADER},birth_year\n1,care,m,50,,0,1,1960", study="care").err
