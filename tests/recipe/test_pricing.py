import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import markov
from support.valuing import priced, tables
from tafelwerk.actuarial.claim_annuities import Claim, Costs, reactivation_deduction
from tafelwerk.actuarial.valuation import Clock, Cover
from tafelwerk.recipe.errors import DataError

CONVENTIONS = {"annual": 1, "monthly": 12}
LEVELS = [{"pays": pays, "incidence": "i", "mortality": "m"} for pays in (0.4, 0.7, 1.0)]
AGES = np.arange(131)


def table(seed, level, durations=1, closes=110):
    rates = (
        level * np.exp(0.03 * (AGES - 60))[:, None] * np.random.default_rng(seed).uniform(0.5, 1.5, (131, durations))
    )
    return np.where(AGES[:, None] < closes, rates.clip(max=0.9), np.where(AGES[:, None] == closes, 1, np.nan))


def disability(seed):
    return {
        "mortality": table(seed, 0.01),
        "incidence": table(seed + 1, 0.02, 3),
        "disabled_mortality": table(seed + 2, 0.04, 2),
        "reactivation": table(seed + 3, 0.1, 4),
    }


def care(levels):
    roles = {"mortality": table(0, 0.01)}
    for level in range(1, levels + 1):
        roles |= {
            f"care_incidence_{level}": table(level, 0.03 / level),
            f"care_mortality_{level}": table(9 + level, 0.1 * level, 2),
        }
    return roles


def filled(arrays):
    return {role: np.nan_to_num(array, nan=1.0) for role, array in arrays.items()}


contracts = st.fixed_dictionaries(
    {
        "product": st.sampled_from(["term", "endowment", "deferred_annuity", "disability"]),
        "entry_age": st.integers(20, 50),
        "end_age": st.integers(55, 70),
        "interest": st.floats(-0.01, 0.08),
    }
)
conventions, seeds, lapses = st.sampled_from(list(CONVENTIONS)), st.integers(0, 999), st.sampled_from([0.0, 0.04])


@settings(max_examples=30)
@given(contracts, conventions, seeds, lapses, st.sampled_from([0.0, 0.005]))
def test_equivalence_principle(contract, convention, seed, lapse, zillmer):
    (value,) = priced(
        tables(disability(seed), convention=convention, zillmer=zillmer, lapse=lapse), [contract]
    ).itertuples()
    premium_sum = value.premium * (contract["end_age"] - contract["entry_age"])
    assert value.premium > 0
    assert value.reserve == pytest.approx(-zillmer * premium_sum, abs=1e-12)


@settings(max_examples=30)
@given(contracts.filter(lambda each: each["product"] != "disability"), conventions, seeds, lapses)
def test_reserve_recursion(contract, convention, seed, lapse):
    mortality, steps = table(seed, 0.01), CONVENTIONS[convention]
    term = (contract["end_age"] - contract["entry_age"]) * steps
    times = np.arange(term + 1 + (5 * steps if contract["product"] == "deferred_annuity" else 0))
    values = priced(
        tables({"mortality": mortality}, convention=convention, lapse=lapse), contract | {"elapsed": times / steps}
    )
    reserve, is_due = values["reserve"].to_numpy(), times[:-1] < term
    dies = 1 - (1 - mortality[contract["entry_age"] + times[:-1] // steps, 0]) ** (1 / steps)
    held = (reserve[:-1] + np.where(is_due, values["premium"][0], -1) / steps) * (1 + contract["interest"]) ** (
        1 / steps
    )
    needed = (0.0 if contract["product"] == "deferred_annuity" else dies) + (1 - dies) * (
        1 - np.where(times[1:] < term, lapse, 0.0)
    ) ** (1 / steps) * reserve[1:]
    assert held == pytest.approx(needed, abs=1e-11)
    assert contract["product"] == "deferred_annuity" or reserve[-1] == (contract["product"] == "endowment")


@settings(max_examples=15)
@given(seeds, st.integers(30, 50), st.integers(0, 59), st.integers(0, 4), lapses)
def test_monthly_disability_equals_a_markov_chain(seed, entry, months, later, lapse):
    arrays = disability(seed)
    basis = tables(arrays, convention="monthly", lapse=lapse)
    contract = {
        "product": "disability",
        "entry_age": entry,
        "end_age": 58,
        "benefit_end_age": 58 + later,
        "elapsed": months / 12,
    }
    (value,) = priced(basis, [contract]).itertuples()
    assert (value.benefits, value.premiums) == pytest.approx(
        markov.monthly_cover(*arrays.values(), entry, months, 58, 58 + later, 0.03, lapse)
    )
    for year, claim in enumerate(priced(basis, contract | {"claim_duration": range(1, 7)})["reserve"]):
        assert claim == pytest.approx(
            markov.claim_value(*list(arrays.values())[2:], 12 * entry + months, 12 * year, 12 * (58 + later), 0.03, 12)
        )


@settings(max_examples=15)
@given(seeds, st.integers(30, 50), st.integers(0, 7), st.integers(0, 4))
def test_annual_disability_equals_a_markov_chain(seed, entry, elapsed, later):
    contract = {
        "product": "disability",
        "entry_age": entry,
        "end_age": 58,
        "benefit_end_age": 58 + later,
        "elapsed": elapsed,
    }
    (value,) = priced(tables(disability(seed)), [contract]).itertuples()
    assert (value.benefits, value.premiums) == pytest.approx(
        markov.annual_cover(*disability(seed).values(), entry, elapsed, 58, 58 + later, 0.03)
    )


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_care_in_layers_equals_a_markov_chain(convention):
    steps, rates = CONVENTIONS[convention], filled(care(3))
    chain = markov.monthly_cover if steps == 12 else markov.annual_cover
    layers = [(rates[f"care_incidence_{level}"], rates[f"care_mortality_{level}"], None) for level in (1, 2, 3)]
    prospects = [chain(rates["mortality"], *layer, 60, 20 * steps, 112, 131, 0.03) for layer in layers]
    claims = [markov.claim_value(*layer[1:], 80 * steps, 0, 131 * steps, 0.03, steps) for layer in layers]
    rows = {
        "product": "care",
        "entry_age": 60,
        "elapsed": 20,
        "care_level": [None, 1, 2, 3],
        "claim_duration": [None, 1, 1, 1],
    }
    values = priced(tables(care(3), convention=convention, care={"levels": LEVELS}), rows)
    for level, value in enumerate(values.itertuples()):
        parts = [*claims[:level], *(benefits for benefits, _ in prospects[level:])]
        assert value.benefits == pytest.approx(np.dot([0.4, 0.3, 0.3], parts))
        assert value.premiums == pytest.approx(0 if level else prospects[0][1])


def test_care_in_the_one_level_form():
    arrays = care(1) | {"care_incidence_1": table(1, 0.03, closes=103), "care_mortality_1": table(2, 0.1, closes=103)}
    basis = tables(arrays, care={"factor": 0.7, "levels": [LEVELS[0], {"pays": 0.7}, {"pays": 1.0}]})
    values = priced(basis, {"product": "care", "entry_age": 60, "elapsed": 20, "care_level": [None, 1, 2, 3]})
    mortality, incidence, in_care = filled(arrays).values()
    prospect = markov.annual_cover(mortality, incidence, in_care, None, 60, 20, 104, 131, 0.03)[0]
    claim = markov.claim_value(in_care, None, 80, 0, 131, 0.03, 1)
    in_care = [pays * claim + (1 - pays) * prospect for pays in (0.4, 0.7, 1.0)]
    assert values["benefits"].tolist() == pytest.approx([0.7 * prospect, *in_care])


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_life_in_care_pays_no_premium_and_so_does_not_lapse(convention):
    contract = [{"product": "care", "entry_age": 60, "elapsed": 10, "care_level": 1, "claim_duration": 2}]
    without, lapsing = (
        priced(tables(care(3), convention=convention, care={"levels": LEVELS}, lapse=lapse), contract)["reserve"].item()
        for lapse in (0.0, 0.03)
    )
    assert lapsing == without


def test_nobody_lapses_after_the_last_premium():
    contract = [{"product": "endowment", "entry_age": 40, "end_age": 41, "benefit": 100_000, "interest": 0.0}]
    assert priced(tables({"mortality": table(1, 0.01)}, lapse=0.05), contract)["premium"][0] == pytest.approx(100_000)


def test_select_table_gives_the_ultimate_rate_at_the_attained_age():
    select = np.column_stack([np.full(131, 0.5), np.full(131, 0.25), AGES / 1000])
    rows = {"product": "term", "entry_age": 40, "end_age": [41, 42, 43, 51], "elapsed": [0, 1, 2, 10], "interest": 0.0}
    assert priced(tables({"mortality": select}), rows)["benefits"].tolist() == pytest.approx([0.5, 0.25, 0.042, 0.05])


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("end_age", [None, 111])
def test_whole_life_without_interest_is_worth_one(convention, end_age):
    rows = {"product": "term", "entry_age": [0, 60, 110], "end_age": end_age, "interest": 0.0}
    assert priced(tables({"mortality": table(1, 0.01)}, convention=convention), rows)[
        "benefits"
    ].tolist() == pytest.approx([1] * 3, abs=1e-13)


def test_deferred_monthly_annuity_is_survival_and_discount_times_the_immediate_one():
    mortality = table(1, 0.01)
    values = priced(
        tables({"mortality": mortality}, convention="monthly"),
        {"product": "deferred_annuity", "entry_age": [35, 65], "end_age": 65},
    )
    deferred, immediate = values["benefits"]
    assert deferred == pytest.approx(np.prod(1 - mortality[35:65]) * 1.03**-30 * immediate)
    assert immediate == pytest.approx(markov.claim_value(np.nan_to_num(mortality, nan=1), None, 780, 0, 1400, 0.03, 12))
    assert values["premium"][1] == 0


def test_annuitants_are_select_from_the_annuity_s_start():
    arrays = {"mortality": np.zeros((131, 1)), "annuitant_mortality": np.tile([0.5, 1.0], (131, 1))}
    assert (
        priced(tables(arrays), [{"product": "deferred_annuity", "entry_age": 30, "end_age": 65, "interest": 0.0}])[
            "benefits"
        ][0]
        == 1.5
    )


@pytest.mark.parametrize(
    ("contract", "cause"),
    [
        ({"entry_age": 19, "end_age": 30}, r"outside the tables' ages \(mortality 20-110\)"),
        ({"entry_age": 30, "end_age": 112}, "outside the tables' ages"),
        ({"entry_age": 30, "end_age": None, "elapsed": 81}, "outside the tables' ages"),
        ({"entry_age": 30, "end_age": 65, "elapsed": 81, "product": "deferred_annuity"}, "outside the tables' ages"),
        ({"entry_age": 30, "end_age": 60, "elapsed": 1.5}, "not a whole number of years"),
        ({"entry_age": 30, "end_age": 60, "product": "care"}, "no tables for care"),
    ],
)
def test_what_the_tables_do_not_cover_is_refused(contract, cause):
    with pytest.raises(DataError, match=cause):
        priced(
            tables({"mortality": np.where(AGES[:, None] < 20, np.nan, table(1, 0.01))}),
            [{"product": "term"} | contract],
        )


def test_lifelong_cover_needs_a_table_that_closes():
    with pytest.raises(DataError, match=r"lifelong: .*outside the tables' ages.* rate of 1 is missing in mortality"):
        priced(
            tables({"mortality": np.where(AGES[:, None] > 100, np.nan, table(1, 0.01))}),
            [{"product": "term", "entry_age": 30, "end_age": None}],
        )


def test_reactivation_deduction_makes_the_simplified_premium_the_true_one():
    mortality, incidence, dying, recovering = disability(1).values()
    cover = Cover(Clock(1, 0.03), *(np.array([age]) for age in (30, 60, 60, 60)))
    simplified, true, deduction = reactivation_deduction(
        cover, mortality, Claim(incidence, dying, recovering), Costs(0, 0, 0)
    )

    def chain(reactivation, elapsed=0):
        return markov.annual_cover(mortality, incidence, dying, reactivation, 30, elapsed, 60, 60, 0.03)

    reserve = {30 + elapsed: max(0, np.dot([1, -simplified], chain(recovering, elapsed))) for elapsed in range(31)}

    def annuity(age, spent):
        if age == 60:
            return 0
        dies, recovers = markov.rate(dying, age, spent, 1), markov.rate(recovering, age, spent, 1)
        return (
            1
            + (recovers * (1 - dies / 2) * reserve[age + 1] + (1 - dies) * (1 - recovers) * annuity(age + 1, spent + 1))
            / 1.03
        )

    active, benefits = 1.0, 0.0
    for year, age in enumerate(range(30, 60)):
        falls, dies = markov.rate(incidence, age, year, 1), mortality[age, 0]
        benefits += (
            active
            * falls
            * (1 - dies / 2)
            * 1.03 ** -(year + 0.5)
            * ((annuity(age, 0) + annuity(age + 1, 0)) / 2 - 1 / 24)
        )
        active *= (1 - falls) * (1 - dies)
    assert simplified == pytest.approx(np.divide(*chain(recovering)))
    assert true == pytest.approx(benefits / chain(recovering)[1])
    assert deduction > 0
    assert np.divide(*chain(recovering * (1 - deduction))) == pytest.approx(true, rel=1e-9)
