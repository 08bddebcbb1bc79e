"""Valuations of model contracts."""

from dataclasses import replace

import pandas as pd

from tafelwerk.actuarial.claim_annuities import Costs, reactivation_deduction
from tafelwerk.recipe.errors import StudyError, blame
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.valuation.kinds import AnnuityRatios, Comparison, ReactivationDeduction, TopUpFactors, ValueGrid
from tafelwerk.recipe.valuation.pricing import Lives, Tables, value_contracts

CONTRACT = ["product", "sex", "entry_age", "end_age"]


def _priced(tables: Tables, contracts: pd.DataFrame) -> pd.DataFrame:
    """With `claim_annuity`, the value of a claim that begins now at the highest level, where there are claims."""
    priced = contracts[[*CONTRACT, "elapsed"]].join(
        value_contracts(tables, contracts).filter(
            ["benefit_value", "premium", "reserve", "gross_premium", "gross_reserve"]
        )
    )
    claims = contracts[contracts["product"].isin(["disability", "care"])].assign(claim_months=0)
    if claims.empty:
        return priced
    highest = claims["product"].map({"care": len(tables.basis.care.levels) if tables.basis.care else None})
    return priced.assign(claim_annuity=value_contracts(tables, claims.assign(care_level=highest))["benefit_value"])


def _running(contracts: pd.DataFrame) -> pd.DataFrame:
    end = contracts["end_age"].mask(contracts["product"] == "deferred_annuity").fillna(MAX_AGE)
    running = contracts[(contracts["elapsed"] >= 0) & (contracts["entry_age"] + contracts["elapsed"] <= end)]
    if running.empty:
        raise StudyError("no contract of the grid is running at these times")
    return running.reset_index(drop=True)


def grid(declared: ValueGrid, tables: Tables) -> pd.DataFrame:
    times = pd.DataFrame({"elapsed": declared.elapsed})
    return _priced(tables, _running(declared.model_contracts().drop(columns="elapsed").merge(times, "cross")))


def _rates_named(tables: Tables, role: str) -> tuple[str, str, float | None]:
    return tables.basis.roles()[role], tables.basis.order, tables.basis.male_share


def comparison(declared: Comparison, old: Tables, new: Tables) -> pd.DataFrame:
    """The old basis; the old basis with one thing at a time from the new; and the new basis."""
    bases = {"old": old}
    for role in old.roles:
        if role in new.roles and _rates_named(old, role) != _rates_named(new, role):
            bases[role] = replace(old, roles=old.roles | {role: new.roles[role]})
    for keys in (["convention"], ["zillmer", "zillmer_years"], ["lapse", "surrender"]):
        if any(getattr(new.basis, key) != getattr(old.basis, key) for key in keys):
            swapped = {key: getattr(new.basis, key) for key in keys}
            bases[keys[0]] = replace(old, basis=old.basis.model_copy(update=swapped))
    if len(bases) == 2 and old.roles.keys() == new.roles.keys():
        bases = {"old": old}  # a single swap is the new basis itself
    contracts = declared.model_contracts()
    priced = {name: _priced(tables, contracts) for name, tables in (bases | {"new": new}).items()}
    rows = [
        frame.drop(columns=["elapsed", "reserve", "gross_reserve"], errors="ignore").assign(
            swapped=name, premium_change=frame["premium"] / priced["old"]["premium"] - 1
        )
        for name, frame in priced.items()
    ]
    compared = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    return compared[[*CONTRACT, "swapped", *compared.columns.drop([*CONTRACT, "swapped"])]]


def top_up_factors(declared: TopUpFactors, old: Tables, new: Tables) -> pd.DataFrame:
    """New reserve / old reserve (Auffüllungsfaktor), both on the old premium: for active lives, and for long claims."""
    contracts = declared.model_contracts().merge(pd.DataFrame({"age": declared.attained_ages}), "cross")
    active = _running(contracts.assign(elapsed=contracts["age"] - contracts["entry_age"], state="active"))
    claims = active.drop_duplicates(["product", "sex", "end_age", "age"]).assign(claim_duration=MAX_AGE)
    states = [active[active["elapsed"] > 0], claims.query("product == 'disability'").assign(state="in claim")]
    for level in range(1, len(old.basis.care.levels) + 1 if old.basis.care else 0):
        states.append(claims.query("product == 'care'").assign(state=f"care level {level}", care_level=level))
    contracts = pd.concat(states, ignore_index=True)
    before = value_contracts(old, contracts)
    after = value_contracts(new, contracts.assign(premium=before["premium"]))
    return contracts[["state", *CONTRACT, "age"]].assign(
        entry_age=contracts["entry_age"].astype("Int64").where(contracts["state"] == "active"),
        old_reserve=before["reserve"],
        new_reserve=after["reserve"],
        top_up_factor=after["reserve"] / before["reserve"].where(before["reserve"] > 0),
    )


def annuity_ratios(declared: AnnuityRatios, old: Tables, new: Tables) -> pd.DataFrame:
    """Of claims that begin at the entry ages, at the start of each claim year."""
    claims = declared.model_contracts().merge(pd.DataFrame({"duration": declared.claim_years}), "cross")
    claims = claims.assign(elapsed=claims["duration"] - 1, claim_months=12 * (claims["duration"] - 1))
    claims = _running(claims[claims["entry_age"] + claims["elapsed"] < claims["end_age"]])
    before, after = (value_contracts(tables, claims)["benefit_value"] for tables in (old, new))
    return claims[[*CONTRACT[1:], "duration"]].assign(
        old_reserve=before, new_reserve=after, top_up_factor=after / before
    )


def deductions(declared: ReactivationDeduction, tables: Tables) -> pd.DataFrame:
    contracts = declared.model_contracts()
    value_contracts(tables, contracts)  # refuses what the tables do not cover
    costs, rows = Costs(declared.acquisition_costs, declared.collection_costs, declared.claims_costs), []
    for sex, own in contracts.groupby("sex", sort=False):
        lives = Lives(tables, "disability", sex, declared.birth_year, declared.interest)
        for terms in lives.terms(own):
            with blame(f"{sex}, entry age {terms[0]}, end age {terms[1]}"):
                simplified, true, deduction = reactivation_deduction(
                    lives.cover(terms[None, :]), lives.rates["mortality"], lives.claims()[0], costs
                )
            rows.append((declared.benefit * simplified, declared.benefit * true, deduction))
    return contracts[CONTRACT[1:]].join(pd.DataFrame(rows, columns=["simplified_premium", "true_premium", "deduction"]))
