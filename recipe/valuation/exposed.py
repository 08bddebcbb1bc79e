"""Which of a portfolio's lives each table of a basis applies to."""

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curves, as_array
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.recipe.valuation.shapes import is_claiming, months_in_claim


def years_exposed(role: str, tables: Tables, contracts: pd.DataFrame) -> pd.Series:
    """For each contract whose life can leave by this decrement now, the completed years that it has been able to."""
    given = contracts.reindex(columns=["end_age", "benefit_end_age", "care_level"]).astype(float)
    product, claiming, level = contracts["product"], is_claiming(contracts), given["care_level"].fillna(0)
    age, years = contracts["entry_age"] + contracts["elapsed"], contracts["elapsed"]
    is_covered, is_paid = ~(age >= given["end_age"]), ~(age >= given["benefit_end_age"])
    is_annuitant = (product == "deferred_annuity") & ~is_covered & is_paid
    if role == "mortality":
        chosen = (is_covered & ~claiming) | (is_annuitant & ("annuitant_mortality" not in tables.roles))
    elif role == "annuitant_mortality":
        chosen, years = is_annuitant, age - given["end_age"]
    elif role == "incidence":
        chosen = (product == "disability") & is_covered & ~claiming
    elif role.startswith("care_incidence"):
        chosen = (product == "care") & is_covered & (level < int(role[-1]))
    elif role.startswith("care_mortality"):
        chosen, years = is_paid & (level >= int(role[-1])), months_in_claim(contracts) // 12
    else:
        chosen, years = (product == "disability") & claiming & is_paid, months_in_claim(contracts) // 12
    return years[chosen].astype(int)


def rates_now(role: str, tables: Tables, contracts: pd.DataFrame, curves: Curves | None = None) -> pd.Series:
    """This year's rate for each contract that the role applies to: the basis's own, or that of `curves`."""
    years = years_exposed(role, tables, contracts)
    lives = contracts.loc[years.index].reindex(columns=["sex", "birth_year", "entry_age", "elapsed"])
    rates = pd.Series(np.nan, years.index)
    for (sex, born), own in lives.groupby(["sex", "birth_year"], dropna=False):
        table = as_array(curves or tables.roles[role], sex, role, None if pd.isna(born) else int(born))
        age = (own["entry_age"] + own["elapsed"]).to_numpy(int).clip(max=MAX_AGE)
        rates[own.index] = table[age, years[own.index].to_numpy().clip(max=table.shape[1] - 1)]
    return rates
