import shutil

import openpyxl
import pandas as pd
import pytest

from support import OUTSIDE, write
from support.studies import derive, derive_text
from tafelwerk.recipe.study_file import BUNDLED

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

STUDY = BUNDLED / "dav2008t"
PRINTED = pd.read_csv(STUDY / "printed_rates.csv")


def beside_printed(rates):
    return rates.merge(PRINTED, on=["sex", "age"], suffixes=("", "_printed"))


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STUDY, tmp_path / "copy")


def test_rates_equal_the_official_table(bundled):
    cells = beside_printed(bundled("dav2008t").table("mortality"))
    assert len(cells) == 244
    assert cells["origin"].value_counts().to_dict() == {
        "whittaker_henderson": 106,
        "input": 84,
        "logistic": 52,
        "close": 2,
    }
    differing = cells[cells["second_order"] != cells["second_order_printed"]]
    assert differing[["sex", "age"]].to_numpy().tolist() == [["female", 120]]
    assert round(abs(differing["second_order"] - differing["second_order_printed"]).item() * 1e6) == 1
    assert (cells["first_order"] == cells["first_order_printed"]).all()


def test_fluctuation_loading_is_computed(bundled):
    fitted = bundled("dav2008t").step("mortality", "loading")["curves"][0]["fitted"]
    assert {sex: round(lives) for sex, lives in fitted["model_lives"].items()} == {"male": 125_044, "female": 74_956}
    assert round(fitted["fluctuation"], 5) == 0.07408
    assert fitted["factor"] == 1.34
    assert bundled("dav2008t").step("mortality_18", "loading")["curves"][0]["fitted"]["factor"] == 1.18


def test_one_age_s_deaths_change_the_result(copy, bundled):
    experience = pd.read_csv(copy / "experience.csv")
    experience.loc[(experience["sex"] == "male") & (experience["age"] == 45), "deaths"] += 200
    experience.to_csv(copy / "experience.csv", index=False)
    changed, original = derive(copy, copy / "workspace"), bundled("dav2008t")
    assert changed.curve("mortality")[45] > original.curve("mortality")[45]
    assert changed.curve("mortality", "female").equals(original.curve("mortality", "female"))
    assert not changed.checks["mortality/second_order/reference"]["passed"]


def as_german_csv(experience, folder):
    rows = [
        f"{'männlich' if sex == 'male' else 'weiblich'};{age};"
        f"{f'{exposure:,}'.replace(',', '.')},00;{f'{deaths:,}'.replace(',', '.')}"
        for sex, age, exposure, deaths in experience.itertuples(index=False)
    ]
    write(folder, {"pool.csv": "\r\n".join(["Geschlecht;Alter;Exposure;deaths", *rows, ";;;", ""]).encode("cp1252")})
    return "pool.csv"


def as_workbook(experience, folder):
    book = openpyxl.Workbook()
    for row in (["Pooldaten 2001 bis 2004"], [], list(experience), *experience.itertuples(index=False)):
        book.active.append(list(row))
    book.save(folder / "pool.xlsx")
    return "pool.xlsx"


@pytest.mark.parametrize("save", [as_german_csv, as_workbook])
def test_however_the_experience_is_saved_the_bytes_are_the_same(copy, bundled, save):
    name = save(pd.read_csv(copy / "experience.csv"), copy)
    write(copy, {"study.yaml": (STUDY / "study.yaml").read_text("utf-8").replace("experience.csv", name)})
    published = derive(copy, copy / "workspace").folder
    assert (published / "rates.csv").read_bytes() == (bundled("dav2008t").folder / "rates.csv").read_bytes()


def test_study_of_the_manual_runs_as_written(tmp_path):
    text = """
title: Assurances, ultimate
sources:
  pool: {kind: cells, path: experience.csv, columns: {events: deaths}}
tables:
  mortality:
    experience: {source: pool, ages: [15, 75]}
    second_order:
      - whittaker_henderson: {order: 3, smoothing: 0.5}
      - gompertz: {degree: 1, support: {male: [62, 75], female: [60, 75]}, ages: [76, 100]}
    loading:
      direction: up
      fluctuation: {portfolio: 200000, ages: [20, 65], confidence: 0.95}
      margins: [{name: error, rate: 0.25, reason: No own experience yet}]
      total_decimals: 2
    decimals: 6
"""
    cells = beside_printed(
        derive_text(tmp_path, text, {"experience.csv": (STUDY / "experience.csv").read_bytes()}).rates
    )
    assert (cells["age"].min(), cells["age"].max()) == (15, 100)
    assert cells[cells["age"].between(21, 71)].eval("first_order == first_order_printed").all()


def test_fitted_tail_reports_how_badly_it_is_determined(tmp_path):
    text = """
sources:
  population:
    {kind: rates, path: population.csv, filters: [{column: age, range: [72, 95]}, {column: sex, values: male}]}
tables: {q: {start_from: population, second_order: [logistic: {support: [85, 95], ages: [96, 120]}]}}
"""
    derived = derive_text(tmp_path, text, {"population.csv": (STUDY / "population.csv").read_bytes()})
    span = derived.step("q", "logistic")["curves"][0]["fitted"]["sensitivity"]
    assert span["lowest"] <= derived.curve("q")[120] <= span["highest"]
    assert not derived.checks["q/second_order/tail_determined"]["passed"]


@pytest.mark.outside
def test_population_table_graduated_from_its_sources(tmp_path):
    text = f"""
sources:
  destatis: {{kind: rates, path: '{OUTSIDE / "destatis_2002_04.csv"}'}}
  people: {{kind: weights, path: '{OUTSIDE / "hmd_germany_population_2003_01_01.csv"}'}}
tables:
  population:
    start_from: destatis
    second_order: [whittaker_henderson: {{order: 2, smoothing: 0.1, ages: [1, 100], weights: people}}]
"""
    cells = derive_text(tmp_path, text).rates.merge(pd.read_csv(STUDY / "population.csv"), on=["sex", "age"])
    assert len(cells) == 84
    assert (cells["second_order"] / cells["rate"] - 1).abs().max() <= 0.008
