import numpy as np
import pandas as pd
import pytest

from support import OUTSIDE
from support.steps import FEMALE, MALE, UNISEX, applied, curve
from support.studies import csv, derive_text, rates
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.errors import DataError

BOTH = {MALE: curve(40, [0.2, 0.2, 0.2, 1]), FEMALE: curve(40, [0.1, 0.1, 0.1, 1])}


def cohort(parameters, base):
    step = f"[generation: {{base_year: 1999, birth_years: 1950, {parameters}}}]"
    return applied(step, {MALE: curve(40, base)}).table[Curve("male", None, 1950)]["rate"].to_numpy()


def test_trend_runs_both_ways_unless_forward_only_and_spares_the_closing_rate():
    years = np.arange(-9, 11)
    assert cohort("trend: 0.02", [0.1] * 20 + [1]) == pytest.approx([*(0.1 * np.exp(-0.02 * years)), 1])
    assert cohort("trend: 0.02, forward_only: true", [0.1] * 20) == pytest.approx(
        0.1 * np.exp(-0.02 * years.clip(min=0))
    )


def test_margin_adds_to_the_yearly_improvement():
    own = cohort("trend: 0.02, margin: 0.0025", [0.1] * 20)
    assert 1 - own[1:] / own[:-1] == pytest.approx([1 - np.exp(-0.02) + 0.0025] * 19)


def test_damping_moves_the_yearly_trend_linearly_from_start_to_target():
    own = cohort("trend: 0.03, target_trend: 0.01, damping: [2, 6]", [0.1] * 19)
    assert -np.diff(np.log(own[9:])) == pytest.approx([0.03, 0.03, 0.03, 0.025, 0.02, 0.015, 0.01, 0.01, 0.01])


PERIODS = """
sources: {base: {kind: rates, path: base.csv}, history: {kind: periods, path: PATH}}
tables:
  q:
    start_from: base
    second_order: [generation: {base_year: 2020, birth_years: [1980, 1981], trend: {periods: history}}]
"""


def test_trend_estimated_from_period_tables_is_the_planted_one(tmp_path):
    periods = {"1998/00": 1999, "2002/04": 2003, "2010": 2010, "2015-2016": 2015.5}
    history = pd.concat(
        rates().eval("rate = rate * exp(-age / 2000 * (@year - 2020))", local_dict={"year": year}).assign(period=name)
        for name, year in periods.items()
    )
    derived = derive_text(
        tmp_path, PERIODS.replace("PATH", "history.csv"), {"base.csv": csv(rates()), "history.csv": csv(history)}
    )
    assert derived.step("q", "generation")["curves"][1]["fitted"]["trend"] == pytest.approx(np.arange(30, 71) / 2000)
    assert derived.curve("q", birth_year=1981)[60] == pytest.approx(rates([60])["rate"][0] * np.exp(-0.03 * 21))


@pytest.mark.outside
def test_trend_of_the_german_period_tables(tmp_path):
    path = OUTSIDE / "destatis_period_tables.csv"
    derived = derive_text(tmp_path, PERIODS.replace("PATH", f"'{path}'"), {"base.csv": csv(rates())})
    rows = pd.read_csv(path).query("sex == 'male' and age == 65")
    slope = np.polyfit(rows["period"].str[:4].astype(int), np.log(rows["value"]), 1)[0]
    assert derived.step("q", "generation")["curves"][1]["fitted"]["trend"][35] == pytest.approx(-slope)


def test_selection_factors_then_a_mix_of_the_select_table():
    after = applied("[selection: {factors: {male: [0.5], female: [0.8]}}, mix: {male_share: 0.25}]", BOTH).table
    assert {key: frame["rate"].tolist() for key, frame in after.items()} == {
        Curve("unisex", 1): pytest.approx([0.085] * 3 + [1]),
        Curve("unisex", 2): pytest.approx([0.125] * 3 + [1]),
    }


def test_moving_mix_has_the_survivors_of_both_sexes_together():
    mixed = applied("[mix: {male_share: 0.6, moving_from: 40}]", BOTH).table[UNISEX]["rate"]
    assert (1 - mixed).cumprod()[:3].tolist() == pytest.approx(
        [0.6 * 0.8**years + 0.4 * 0.9**years for years in (1, 2, 3)]
    )


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("lapse: {men: 0.06, women: 0.05, until_age: 60}, lump_sum: {age: 60, men: 0.85, women: 0.8}", [50, 44, 36]),
        (
            "shift: -0.1, lapse: {men: 0.07, women: 0.05, until_age: 60}, lump_sum: {age: 60, men: "
            "0.9, women: 0.8}, level_until: 60",
            [28, 28, 16],
        ),
    ],
)
def test_scenarios_with_lapse_and_a_lump_sum(scenario, expected):
    table = {MALE: curve(30, [0.001] * 40), FEMALE: curve(30, [0.0009] * 40)}
    mixed = applied(f"[mix: {{male_share: 0.5, moving_from: 35, {scenario}}}]", table).table[UNISEX]["rate"]
    assert ((mixed[[30, 59, 60]] - 0.0009) * 1e6).round().tolist() == expected


def test_another_table_can_move_the_mix():
    leaving = {MALE: curve(40, [0.5] * 3), FEMALE: curve(40, [0.0] * 3)}
    mixed = applied("[mix: {male_share: 0.5, moving_from: 40, decrements: leaving}]", BOTH, leaving=leaving).table[
        UNISEX
    ]
    assert mixed["rate"][:3].tolist() == pytest.approx([0.15, 0.1 + 0.1 / 3, 0.12])


@pytest.mark.parametrize(("weighting", "share"), [("count", 0.5), ("amount", 0.75)])
def test_starting_mix_from_new_business(tmp_path, weighting, share):
    text = f"""
sources: {{base: {{kind: rates, path: base.csv}}, sold: {{kind: contracts, path: sold.csv}}}}
tables: {{q: {{start_from: base, second_order: [mix: {{male_share: {{contracts: sold, weighting: {weighting}}}}}]}}}}
"""
    sold = (
        "id,product,sex,entry_age,end_age,elapsed,benefit\n1,term,m,30,60,2,300\n"
        "2,term,f,30,60,0,100\n3,term,f,30,60,3,900\n"
    )
    derived = derive_text(tmp_path, text, {"base.csv": csv(rates()), "sold.csv": sold})
    assert derived.curve("q", "unisex")[50] == pytest.approx(np.dot([share, 1 - share], rates([50])["rate"]))


def test_prudent_sex_is_one_sex_throughout_unless_asked_per_age():
    assert applied("[prudent_sex: {direction: down}]", BOTH).table[UNISEX]["rate"].tolist() == [0.1, 0.1, 0.1, 1]
    crossing = BOTH | {FEMALE: curve(40, [0.1, 0.1, 0.3, 1])}
    assert applied("[prudent_sex: {direction: up, per_age: true}]", crossing).table[UNISEX]["rate"].tolist() == [
        0.2,
        0.2,
        0.3,
        1,
    ]
    with pytest.raises(DataError, match="they cross at age 42"):
        applied("[prudent_sex: {direction: up}]", crossing)


def test_pooled_experience_lies_between_the_sexes(bundled):
    study = bundled("unisex")
    pooled, male, female = (
        study.curve(*each).loc[25:70] for each in (("pooled", "unisex"), ("by_sex", "male"), ("by_sex", "female"))
    )
    assert ((female < pooled) & (pooled < male)).all()
