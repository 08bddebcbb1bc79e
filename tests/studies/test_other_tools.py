"""Studies on third-party data, against what other tools and publications give for them."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from support import OUTSIDE, REPOSITORY
from support.studies import csv, derive, derive_text
from support.valuing import valued
from tafelwerk.report.explaining import explain

pytestmark = [pytest.mark.outside, pytest.mark.slow, pytest.mark.usefixtures("in_memory")]
ENGLAND = f"""
sources:
  pool: {{kind: cells, path: {OUTSIDE / "england_wales_male_1961_2011.csv"}, exposure_kind: central}}
"""


def fitted(study, table, step):
    return [use["fitted"] for use in study.step(table, step)["curves"] if use["fitted"]]


def test_positioning_and_closing_as_in_elt(tmp_path):
    study = derive_text(
        tmp_path,
        f"""
sources:
  pool: {{kind: cells, path: &file {OUTSIDE / "elt_cells.csv"}}}
  reference: {{kind: rates, path: *file, columns: {{rate: reference}}}}
tables:
  factor: &table
    experience: {{source: pool, ages: [30, 90]}}
    start_from: reference
    second_order: [position: {{method: factor}}, law: {{name: denuit_goderniaux, support: [80, 95], ages: [96, 130]}}]
    checks: {{actual_to_expected: 9, jump: 9}}
  brass: {{<<: *table, second_order: [position: {{method: brass}}]}}
""",
    )
    assert [each["factor"] for each in fitted(study, "factor", "position")] == pytest.approx(
        [0.61333031, 0.80061452], abs=5e-9
    )
    assert [each["c"] for each in fitted(study, "factor", "law")] == pytest.approx([-0.00132330, -0.00144121], abs=5e-9)
    lines = [each[name] for each in fitted(study, "brass", "position") for name in ("alpha", "beta")]
    assert lines == pytest.approx([0.05304, 1.14739, -0.31592, 0.97762], abs=5e-6)


def test_limited_fluctuation_as_in_the_soa_s_and_the_aaa_s_examples(tmp_path):
    soa, aaa = (pd.read_csv(OUTSIDE / f"{name}_credibility_example.csv") for name in ("soa2019", "aaa2008"))
    soa = soa.assign(sex="male", age=50, band=[*"abcd"], exposure_amount=soa["amount"] * soa["exposure"])
    soa = soa.assign(events_amount=soa["amount"] * soa["deaths"]).drop(columns="amount")
    groups = pd.DataFrame({"sex": "male", "age": [50, 51, 52], "exposure": 1e6, "events": aaa["deaths"]})
    files = {"soa.csv": csv(soa), "aaa.csv": csv(groups.assign(exposure_amount=1e7, events_amount=aaa["actual"]))}
    files["prior.csv"] = csv(groups[["sex", "age"]].assign(rate=aaa["standard"] / 1e7))
    study = derive_text(
        tmp_path,
        """
sources: {soa: {kind: cells, path: soa.csv}, aaa: {kind: cells, path: aaa.csv}, prior: {kind: rates, path: prior.csv}}
tables:
  count: {experience: soa, second_order: &blend [credibility: {prior: prior, accuracy: 0.05, confidence: 0.9}]}
  amount: {experience: {source: soa, weighting: amount}, second_order: *blend}
  groups:
    experience: {source: aaa, weighting: amount}
    second_order: [credibility: {prior: prior, standard: 3007, groups: [50, 51, 52]}]
""",
        files,
    )
    own = [fitted(study, table, "credibility")[0]["overall_credibility"] for table in ("count", "amount")]
    assert own == pytest.approx([0.50634, 0.37644], abs=5e-6)
    assert study.curve("count")[50] == pytest.approx(own[0] * 273 / 17_000 + (1 - own[0]) * 6751e-7)
    (found,) = fitted(study, "groups", "credibility")
    assert found["credibility"] == pytest.approx([0.1515, 0.3838, 0.5270], abs=5e-5)
    assert found["factor"] == pytest.approx(0.90729, abs=5e-6)
    ratios = 1e7 * study.curve("groups").to_numpy() / aaa["tabular"].to_numpy()
    assert ratios == pytest.approx(aaa["printed_normalised"].to_numpy(), abs=5e-5)


def test_relativities_as_in_r(tmp_path):
    study = derive_text(
        tmp_path,
        f"""
sources: {{pool: {{kind: cells, path: {OUTSIDE / "austria_insured_2012_16_cells.csv"}, exposure_kind: central}}}}
tables: {{q: {{experience: &ages {{source: pool, ages: [20, 80]}}}}}}
analyses: {{a: {{kind: relativities, experience: *ages, by: [tariff, premium]}}}}
""",
    )
    found, rows = study.lineage["results"]["a"]["found"], study.release.frame("analysis_a").set_index("level")
    assert (round(found["deviance"], 3), found["degrees_of_freedom"], round(found["dispersion"], 5)) == (
        3209.816,
        972,
        3.55599,
    )
    rows = rows.loc[["FLV", "Sonstige", "EE", "prfrei"]]
    assert list(rows["factor"]) == pytest.approx([0.937629, 1.083951, 0.804650, 0.806569], abs=5e-7)
    assert list(rows["standard_error"]) == pytest.approx([0.017910, 0.017463, 0.015601, 0.016245], abs=5e-7)


def test_laws_reach_the_optimum(tmp_path):
    laws = {
        "gompertz": (60, 95, 333.355),
        "makeham": (40, 95, 335.694),
        "kannisto": (80, 100, 48.373),
        "beard": (70, 100, 177.660),
    }
    tables = {
        name: {
            "experience": {"source": "pool", "ages": ages, "filters": [{"column": "year", "values": 2011}]},
            "second_order": [{"law": {"name": name, "support": ages}}],
        }
        for name, (*ages, _) in laws.items()
    }
    study = derive_text(tmp_path, f"{ENGLAND}tables: {json.dumps(tables)}")
    for name, (*_, deviance) in laws.items():
        assert fitted(study, name, "law")[0]["deviance"] == pytest.approx(deviance, abs=0.002)


def test_trend_models_as_in_stmomo(tmp_path):
    printed = {"lee_carter": (119, 29866.32), "cbd": (102, 34697.82), "apc": (162, 24469.24), "m7": (229, 21406.18)}
    table = "  {}: {{experience: *ages, second_order: [project: {{birth_years: 1966, draws: 200, {}}}]}}\n"
    study = derive_text(
        tmp_path,
        ENGLAND
        + "analyses: {a: {kind: back_test, experience: &ages {source: pool, ages: [55, 89]}, years: [1961, 2001]}}\n"
        + "tables:\n"
        + "".join(table.format(model, f"model: {model}, likelihood: binomial") for model in printed)
        + table.format("poisson", "")
        + table.format("prudent", "quantile: 0.05"),
    )
    for model, figures in printed.items():
        (own,) = fitted(study, model, "project")
        assert (own["cells"], own["effective_parameters"], round(own["aic"], 2)) == (1773, *figures)
    (own,) = fitted(study, "poisson", "project")
    assert (round(own["deviance"], 4), round(own["drift"][0], 6), round(own["volatility"][0], 6)) == (
        11534.1398,
        -0.663604,
        0.861260,
    )
    terms, theirs = (
        own["details"]["terms"],
        pd.read_csv(OUTSIDE / "expected_stmomo_lee_carter.csv").groupby("parameter")["value"],
    )
    for name, values in (("a", terms["a"]), ("b", terms["b"][0]), ("k", terms["k"][0][:51])):
        assert values == pytest.approx(list(theirs.get_group(name)), abs=1e-6)
    hazard, prudent = (-np.log1p(-study.curve(name)[65]) for name in ("poisson", "prudent"))
    assert hazard == pytest.approx(0.00736504, abs=5e-9)
    reach = 1.645 * terms["b"][0][10] * 0.86126 * np.sqrt(20 + 20**2 / 50)
    assert np.log(hazard / prudent) == pytest.approx(reach, rel=0.2)
    cell = explain(study.release, "poisson", "male", 65, None, 1966)["steps"][-1]["fitted"]
    assert (cell["year"], np.exp(cell["a"] + cell["b"][0] * cell["k"][0])) == (2031, pytest.approx(hazard))
    ratios = study.release.frame("analysis_a").query("year == 2011").set_index("model")["actual_to_expected"]
    assert list(ratios[["lee_carter", "log_linear"]].round(3)) == [0.835, 0.750]


def test_the_example_runs_on_hmd_files_as_downloaded(tmp_path, bundled):
    shutil.copy(REPOSITORY / "docs/examples/hmd_trend.yaml", tmp_path / "study.yaml")
    (tmp_path / "hmd").mkdir()
    for path in (OUTSIDE / "as_found").glob("hmd_uk_*"):
        shutil.copy(path, tmp_path / "hmd")
    base = bundled("dav2008t")
    shutil.copytree(base.folder.parent, tmp_path / "workspace/releases/dav2008t")
    study = derive(tmp_path, tmp_path / "workspace")
    older, younger = (np.log(study.curve("population", birth_year=year)) for year in (1970, 1980))
    insured = np.log(study.curve("insured", birth_year=1980) / base.curve("mortality"))
    assert insured[70] / (2050 - 2003) == pytest.approx((younger - older)[70] / 10, rel=0.01)
    assert insured[100] / (2080 - 2003) == pytest.approx(insured[89] / (2069 - 2003), rel=0.001)
    assert (study.curve("prudent", birth_year=1980) < np.exp(younger))[:30].all()
    assert "project" in [step["step"] for step in explain(study.release, "insured", "male", 100, None, 1980)["steps"]]


def test_life_expectancy_as_in_destatis(tmp_path):
    lines = (OUTSIDE / "as_found/destatis_Sterbetafel2022-2024.csv").read_text("utf-8").splitlines()
    rows = pd.read_csv(io.StringIO("\n".join(lines[10:111])), sep=";", decimal=",", header=None)
    cells = {"sex": np.repeat(["male", "female"], 101), "age": [*range(101)] * 2, "rate": [*rows[1], *rows[15]]}
    last = f"{{male: {rows[13][100]}, female: {rows[27][100]}}}"
    text = "sources: {given: {kind: rates, path: q.csv}}\ntables: {q: {start_from: given}}\n"
    text += f"valuations: {{v: {{kind: life_table, table: q, interest: 0, last_expectancy: {last}}}}}"
    own = derive_text(tmp_path, text, {"q.csv": csv(pd.DataFrame(cells))}).release.frame("valuation_v")
    assert (own["life_expectancy"] - [*rows[13], *rows[27]]).abs().max(skipna=False) <= 0.0051


def test_gross_premium_and_reserves_as_in_lifeinsurer(tmp_path):
    study = derive_text(
        tmp_path,
        f"sources: {{census: {{kind: rates, path: {OUTSIDE / 'austria_census_2010_12.csv'}}}}}\n"
        "tables: {q: {start_from: census}}\n"
        "bases: {b: {mortality: census, male_share: 0.65, costs: {acquisition: 0.05, administration: 0.01}}}",
    )
    contract = {"product": "term", "sex": "unisex", "entry_age": 35, "end_age": 40, "benefit": 100_000}
    own = valued(study, pd.DataFrame({"elapsed": [1, 2, 3, 4]}), 0.005, **contract)
    assert (own["premium"][0], own["gross_premium"][0]) == pytest.approx((80.8263742, 1138.4019890), abs=5e-8)
    assert list(own["gross_reserve"].round(2)) == [-217.41, -154.60, -96.80, -44.90]
