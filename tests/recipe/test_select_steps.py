"""The steps of the two disability papers."""

import numpy as np
import pandas as pd
import pytest

from support.steps import FEMALE, MALE, applied, curve, rates_after
from support.studies import cells, csv, derive_text, rates
from tafelwerk.actuarial.chain_ladder import chain_ladder
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.study_file import BUNDLED

KEY_CASES = """
- {model: OrderDurations, step: {order_durations: {}}, keys: {method: convex}}
- {model: OrderDurations, step: {order_durations: {method: convex}}, keys: {weights: exposure}}
- {model: DurationOrder, step: {order_durations: {}}, keys: {descending: [2, 1], ages: [40, 50]}}
- {model: Ultimate, step: {ultimate: {starts: 2, with: other}}, keys: {starts: 1, with: third}}
- {model: Selection, aggregate: true, step: {selection: {factors: [0.5]}}, keys: {factors: [0.6]}}
- {model: MatchAnnuities,
   step: {match_annuities: {like: third, mortality: other, knots: [45], entry_ages: [40, 50],
                            end_age: 65, interest: 0}},
   keys: {like: other, mortality: third, knots: [45, 60], entry_ages: [45], end_age: 60,
          interest: 0.05, male_share: 0.5}}
"""


def select(*by_duration):
    return {Curve("male", duration): curve(40, values) for duration, values in enumerate(by_duration, 1)}


def values(derivation):
    return [frame["rate"].round(12).tolist() for frame in derivation.table.values()]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("continue: {like: 41, ages: [42, 44]}", [0.1, 0.2, 0.2, 0.2, 0.2]),
        ("blend: {between: [40, 43]}", [0.1, 0.3, 0.5, 0.7]),
        ("age_factor: {points: [[41, 0.5], [43, 1]]}", [0.05, 0.1, 0.3, 0.7]),
        ("late_claims: {factor: 1.02}", [0.102, 0.204, 0.408, 0.714]),
        ("trim: {ages: [41, 42]}", [0.2, 0.4]),
    ],
)
def test_step_on_one_curve(step, expected):
    assert list(rates_after(f"[{step}]", [0.1, 0.2, 0.4, 0.7]).values()) == pytest.approx(expected)


def test_crude_rate_of_a_band_is_events_over_exposure():
    experience = {MALE: curve(38, [0, 0], exposure=[100, 300], events=[1, 7])}
    after = applied("[continue: {crude: [38, 39], ages: [38, 39]}]", {MALE: curve(40, [0.1])}, experience)
    assert values(after) == [[0.02, 0.02, 0.1]]


def test_interpolation_keeps_the_knots_and_never_overshoots():
    knots = pd.DataFrame({"rate": [0.1, 0.1, 0.5, 0.51], "origin": "input"}, [20, 25, 30, 35])
    after = applied("[interpolate: {knots: [{age: 15, like: 20, factor: 0.5}]}]", {MALE: knots}).table[MALE]["rate"]
    assert after[[15, 20, 25, 30, 35]].tolist() == pytest.approx([0.05, 0.1, 0.1, 0.5, 0.51])
    assert after.index.tolist() == list(range(15, 36))
    assert (after.diff().dropna() >= -1e-15).all()


def test_one_sex_from_the_other():
    after = applied("[derive_sex: {sex: female, from: male, factor: 0.78}]", {MALE: curve(40, [0.1, 1])})
    assert after.table[FEMALE]["rate"].tolist() == [0.078, 1]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("method: minimum", [[0.3, 0.1], [0.2, 0.1]]),
        ("method: convex", [[0.3, 0.15], [0.2, 0.15]]),
        ("method: convex, weights: [3, 1]", [[0.3, 0.125], [0.2, 0.125]]),
        ("descending: [2, 1]", [[0.2, 0.1], [0.2, 0.2]]),
    ],
)
def test_crossing_durations(parameters, expected):
    assert values(applied(f"[order_durations: {{{parameters}}}]", select([0.3, 0.1], [0.2, 0.2]))) == expected


def test_ultimate_replaces_the_later_durations():
    after = applied(
        "[ultimate: {starts: 2, with: pooled}]", select([0.3], [0.2], [0.1]), pooled={MALE: curve(40, [0.15])}
    )
    assert values(after) == [[0.3], [0.15]]


def test_calibration_brings_expected_events_to_the_actual():
    experience = {MALE: curve(40, [0, 0], exposure=[1000, 2000], events=[5, 15])}
    assert values(applied("[calibrate]", {MALE: curve(40, [0.01, 0.02, 1])}, experience)) == [[0.004, 0.008, 1]]


def test_risk_groups_of_the_paper_s_example():
    aggregate = {MALE: curve(15, 0.002 * 25 ** (np.arange(56) / 55))}
    high, low = (
        applied(f"[risk_group: {{group: {group}, age: 15, high_share: 0.6, ratio: 3}}]", aggregate)
        for group in ("high", "low")
    )
    assert (1000 * high.table[MALE]["rate"][[15, 70]]).round(2).tolist() == [2.73, 83.43]
    assert (1000 * low.table[MALE]["rate"][[15, 70]]).round(2).tolist() == [0.91, 27.81]
    assert round(high.records[0]["curves"][0]["fitted"]["final_high_share"], 2) == 0.40


@pytest.mark.parametrize(
    ("sex", "ages", "coefficients"),
    [
        ("male", [15, 19], [-7.692160, 0.149741, -0.003920]),
        ("female", [15, 19], [-9.044000, 0.206420, -0.004240]),
        ("male", [58, 70], [-4.616481, -0.105319, 0.001827]),
        ("female", [58, 70], [-0.704584, -0.239458, 0.003002]),
    ],
)
def test_printed_gompertz_coefficients_give_the_printed_incidence(sex, ages, coefficients):
    printed = pd.read_csv(BUNDLED / "dav2021/printed_incidence.csv").query("sex == @sex").set_index("age")
    steps = f"[gompertz: {{ages: {ages}, coefficients: {coefficients}}}, late_claims: {{factor: 1.02}}]"
    own = pd.Series(rates_after(steps, [0.1], ages[0]))
    assert round((own / printed["second_order"][own.index] - 1).abs().max(), 4) <= 0.0021


def test_chain_ladder_completes_a_proportional_triangle():
    whole = np.outer([100, 200, 400], [0.5, 0.8, 1.0])
    factors, ultimate = chain_ladder(np.where(np.add.outer(range(3), range(3)) < 3, whole, np.nan))
    assert (factors, ultimate) == (pytest.approx([1.6, 1.25]), pytest.approx([100, 200, 400]))


TRIANGLE = """
sources: {given: {kind: rates, path: rates.csv}, reports: {kind: triangle, path: reports.csv}}
tables: {q: {start_from: given, second_order: [late_claims: {triangle: reports, reported_until: UNTIL}]}}
"""
REPORTS = {"rates.csv": csv(rates()), "reports.csv": "Jahr;Meldeverzug;Schäden\n2020;0;50\n2020;1;50\n2021;0;100\n"}


def test_late_claims_from_a_triangle(tmp_path):
    derived = derive_text(tmp_path, TRIANGLE.replace("UNTIL", "2021"), REPORTS)
    assert derived.rates["second_order"].tolist() == pytest.approx(1.5 * rates()["rate"])


def test_reports_after_the_declared_end_are_refused(tmp_path):
    with pytest.raises(DataError, match="reports from 2021"):
        derive_text(tmp_path, TRIANGLE.replace("UNTIL", "2020"), REPORTS)


def test_downward_loading_over_ages_and_durations_with_a_set_male_share(tmp_path):
    pool = pd.concat([cells().assign(duration=1), cells(exposure=300_000).assign(duration=2)])
    text = """
sources: {pool: {kind: cells, path: pool.csv}}
tables: {q: {experience: pool, loading: {direction: down, fluctuation: {portfolio: 30000, male_share: 0.75}}}}
"""
    derived = derive_text(tmp_path, text, {"pool.csv": csv(pool)})
    lives = 30_000 * pool["sex"].map({"male": 0.75, "female": 0.25}) * pool["exposure"] / (41 * 400_000)
    q = pool["events"] / pool["exposure"]
    loading = 1.6448536269514722 * np.sqrt((lives * q * (1 - q)).sum()) / (lives * q).sum()
    assert derived.rates.eval("first_order / second_order").tolist() == pytest.approx([1 - loading] * len(pool))


def matched(table, like, knots="[45]", entry_ages="[40, 50]"):
    keys = f"like: like, mortality: dying, knots: {knots}, entry_ages: {entry_ages}, end_age: 60, interest: 0"
    return applied(f"[match_annuities: {{{keys}}}]", table, like=like, dying={MALE: curve(40, [0.01] * 21)})


def test_annuities_are_matched_in_a_table_without_durations():
    after = matched({MALE: curve(40, [0.2] * 21)}, {MALE: curve(40, [0.1] * 21)})
    assert values(after) == [pytest.approx([0.1] * 21, rel=1e-3)]


def test_a_knot_that_no_claim_reaches_is_refused():
    table, like = select([0.2] * 21, [0.2] * 21), select([0.2] * 21, [0.1] * 21)
    with pytest.raises(DataError, match="do not settle the factor at age 40"):
        matched(table, like, "[40, 50]", "[50, 55]")


@pytest.mark.parametrize("first_year", [0.01, 0.9])
def test_annuities_that_no_factor_can_match_are_refused(first_year):
    with pytest.raises(DataError, match="no factor between 0 and 5 at age 45"):
        matched(select([0.2] * 21, [0.01] * 21), select([first_year] * 21, [0.01] * 21))
