"""Every product, convention and option together, against a projection of the cash flows."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from support.projection import Projection
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts

CLOSING_AGE = 100
SEXES, BIRTH_YEARS = ("male", "female"), (1950, 1960)
PRODUCTS = ("term", "endowment", "deferred_annuity", "disability", "care")
LEVELS = {
    "mortality": 0.02,
    "annuitant_mortality": 0.015,
    "incidence": 0.03,
    "reactivation": 0.05,
    "disabled_mortality": 0.06,
    **{f"care_incidence_{level}": 0.03 / level for level in (1, 2, 3)},
    **{f"care_mortality_{level}": 0.08 * level for level in (1, 2, 3)},
}


def draw_basis(draw):
    basis = {"convention": draw.choice(["annual", "monthly"])}
    if draw.random() < 0.7:
        basis["lapse"] = {sex: draw.uniform(0.01, 0.1) for sex in SEXES}
    if draw.random() < 0.5:
        basis |= {"zillmer": draw.uniform(0, 0.025)} | draw.choice([{}, {"zillmer_years": draw.randint(1, 12)}])
    if draw.random() < 0.5:
        basis["costs"] = {name: draw.uniform(0, 0.03) for name in ("acquisition", "collection", "administration")}
    tabled = [{"pays": pays, "incidence": "i", "mortality": "m"} for pays in (0.3, 0.8, 1.0)]
    one_level = {"factor": 0.7, "levels": [tabled[0], {"pays": 0.8}, {"pays": 1.0}]}
    basis["care"] = draw.choice([{"levels": tabled}, one_level])
    unused = ("_2", "_3") if "factor" in basis["care"] else ()
    roles = [role for role in LEVELS if not role.endswith(unused)]
    return basis, [role for role in roles if role != "annuitant_mortality" or draw.random() < 0.5]


def draw_table(draw, role):
    """By sex and birth year, rates by age and duration."""
    durations, numbers = draw.randint(1, 3), np.random.default_rng(draw.randrange(10**6))
    shape = LEVELS[role] * np.exp(0.04 * (np.arange(CLOSING_AGE) - 75))[:, None]
    return {
        (sex, born): np.vstack([shape * numbers.uniform(0.5, 1.3, (CLOSING_AGE, durations)), np.ones(durations)])
        for born in draw.choice([[None], BIRTH_YEARS])
        for sex in SEXES
    }


def as_curves(table):
    return {
        Curve(sex, column + 1 if rates.shape[1] > 1 else None, born): pd.DataFrame({"rate": rates[:, column]})
        for (sex, born), rates in table.items()
        for column in range(rates.shape[1])
    }


def draw_contract(draw, product, basis):
    entry, step = draw.randint(72, 85), 1 if basis["convention"] == "monthly" else 12
    end = entry + draw.randint(1, 10)
    contract = {"product": product, "sex": draw.choice(SEXES), "birth_year": draw.choice(BIRTH_YEARS)}
    contract |= {"entry_age": entry, "end_age": end, "benefit": 1000.0, "interest": draw.uniform(-0.01, 0.06)}
    if product in ("term", "care") and draw.random() < 0.4:
        contract["end_age"] = None
    elif product not in ("term", "endowment") and draw.random() < 0.5:
        contract["benefit_end_age"] = end + draw.randint(1, 4)
    if draw.random() < 0.4:
        contract["premium_end_age"] = draw.randint(entry, end)
    if draw.random() < 0.2:
        contract["premium"] = draw.uniform(0, 200)
    months = draw.randrange(0, 12 * (end - entry + (product == "deferred_annuity")), step)
    if product in ("disability", "care") and draw.random() < 0.5:
        contract["claim_months"] = draw.randint(0, months)
        contract["care_level"] = draw.randint(1, 3) if product == "care" else None
    return contract | {"elapsed": months / 12}


def drawn(seed):
    draw = random.Random(seed)
    basis, roles = draw_basis(draw)
    rates = {role: draw_table(draw, role) for role in roles}
    declared = Basis(**{role: role for role in roles if not role.startswith("care")}, **basis)
    return draw, basis, rates, Tables("drawn", declared, {role: as_curves(each) for role, each in rates.items()})


@pytest.mark.parametrize("seed", range(24))
def test_values_equal_the_projected_cash_flows(seed):
    draw, basis, rates, tables = drawn(seed)
    contracts = [draw_contract(draw, product, basis) for product in (*PRODUCTS, *PRODUCTS, "care")]
    for contract, (_, own) in zip(contracts, value_contracts(tables, pd.DataFrame(contracts)).iterrows(), strict=True):
        sex, born = contract["sex"], contract["birth_year"]
        theirs = {role: each.get((sex, born), each.get((sex, None))).tolist() for role, each in rates.items()}
        expected = Projection(contract, basis, theirs).values()
        assert own[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9, abs=1e-8), (contract, basis)


@pytest.mark.parametrize("seed", range(15))
def test_surrender_payments_equal_the_projected_cash_flows(seed):
    """Apart, and on short contracts, because the projection values a reserve anew for every lapse."""
    draw, basis, rates, tables = drawn(seed)
    basis |= {"surrender": draw.uniform(0.5, 1), "lapse": dict.fromkeys(SEXES, 0.1)}
    tables = replace(tables, basis=tables.basis.model_copy(update={key: basis[key] for key in ("surrender", "lapse")}))
    contract = draw_contract(draw, PRODUCTS[seed % 5], basis) | {"entry_age": 90, "end_age": 95, "elapsed": 1}
    contract |= {"benefit_end_age": None, "premium_end_age": 93, "claim_months": None, "care_level": None}
    own, sex = value_contracts(tables, pd.DataFrame([contract])).iloc[0], contract["sex"]
    theirs = {
        role: each.get((sex, contract["birth_year"]), each.get((sex, None))).tolist() for role, each in rates.items()
    }
    projection = Projection(contract, basis, theirs)
    assert projection.surrendered(projection.entry) > 0
    assert own[list(expected := projection.values())].to_dict() == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_no_disability_cover_rests_on_a_closing_rate(seed):
    draw, basis, _, tables = drawn(seed)
    contract = draw_contract(draw, "disability", basis) | {"end_age": CLOSING_AGE, "benefit_end_age": CLOSING_AGE}
    assert value_contracts(tables, pd.DataFrame([contract]))["benefit_value"].item() > 0
    beyond = dict.fromkeys(["benefit_end_age", "end_age"][: 1 + seed % 2], CLOSING_AGE + 1)
    with pytest.raises(DataError, match="closes with a rate of 1 at 100, which is no real rate"):
        value_contracts(tables, pd.DataFrame([contract | beyond]))
