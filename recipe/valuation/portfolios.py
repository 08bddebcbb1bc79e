"""Tests of a portfolio in force. They give totals only."""

from collections.abc import Iterator
from itertools import product
from math import fsum

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import as_array
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import MAX_AGE, SEXES
from tafelwerk.recipe.steps.unisex import Lapse
from tafelwerk.recipe.valuation.exposed import rates_now
from tafelwerk.recipe.valuation.kinds import ClaimsTopUp, InterestRule, TopUp, UnisexControl
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts
from tafelwerk.recipe.valuation.shapes import is_claiming

TOTAL = "total"


def _interest(rule: InterestRule, contracts: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The rates of the old and the new basis. A contract's own columns come before the study's."""
    own = contracts.reindex(columns=["previous_interest", "maximum_interest_at_issue"]).astype(float)
    previous = own["previous_interest"].fillna(np.nan if rule.previous is None else rule.previous)
    if previous.isna().any():
        raise StudyError("give `interest: {previous: ...}`, or every contract a previous_interest")
    at_issue = own["maximum_interest_at_issue"].fillna(
        np.nan if rule.maximum_at_issue is None else rule.maximum_at_issue
    )
    return previous, np.fmax(
        np.fmax(previous, at_issue), np.nan if rule.current_maximum is None else rule.current_maximum
    )


def top_up(declared: TopUp, contracts: pd.DataFrame, old: Tables, variants: dict[str, Tables]) -> pd.DataFrame:
    """The need to top up (Nachreservierung), by variant of the new basis.

    Both reserves rest on the agreed premium and are at least the surrender value, contract by contract. Gains and
    losses offset across the collective, and the larger total stands.
    """
    previous, allowed = _interest(declared.interest, contracts)
    floor = contracts.reindex(columns=["surrender_value"])["surrender_value"].astype(float).fillna(0)
    claiming = is_claiming(contracts)
    before = value_contracts(old, contracts.assign(interest=previous))
    old_reserve, rows = np.maximum(before["reserve"], floor), []
    for name, tables in variants.items():
        after = value_contracts(tables, contracts.assign(interest=allowed, premium=before["premium"]))
        new_reserve, premium_sum = np.maximum(after["reserve"], floor), after["premium"] * after["premium_years"]
        excess = after["premium"] * after["entry_premiums"] - contracts["benefit"] * after["entry_benefits"]
        zillmer = (excess / premium_sum.where(premium_sum > 0))[~claiming]
        for state, chosen in (("active", ~claiming), ("in claim", claiming), (TOTAL, claiming | True)):
            if not chosen.any():
                continue
            totals = fsum(old_reserve[chosen]), fsum(new_reserve[chosen])
            row = {"variant": name, "state": state, "contracts": int(chosen.sum())}
            row |= {"old_reserve": totals[0], "new_reserve": totals[1]}
            row["without_offsetting"] = fsum((new_reserve - old_reserve)[chosen].clip(lower=0))
            if state == TOTAL:
                row |= {"required_reserve": max(totals), "top_up": max(totals) - totals[0]}
            if state == TOTAL and declared.zillmer_limit is not None:
                row["highest_zillmer_rate"] = zillmer.max()
                row["over_zillmer_limit"] = int((zillmer > declared.zillmer_limit + 1e-12).sum())
            rows.append(row)
    table = pd.DataFrame(rows)
    return table.astype({"over_zillmer_limit": "Int64"}) if "over_zillmer_limit" in table else table


def claims_top_up(
    declared: ClaimsTopUp, contracts: pd.DataFrame, old: Tables, variants: dict[str, Tables]
) -> pd.DataFrame:
    """The reserve of the disability claims in payment, each at its own age and duration, on both bases."""
    claims, rows = contracts[is_claiming(contracts) & (contracts["product"] == "disability")], []
    ends: list[int | None] = [*declared.end_ages] if declared.end_ages else [None]
    for interest, end_age in product(declared.interests, ends):
        own = claims.assign(interest=interest)
        if end_age is not None:
            own = own[own["entry_age"] + own["elapsed"] < end_age]
            own = own.assign(end_age=end_age, benefit_end_age=end_age, premium_end_age=end_age)
        if own.empty:
            below = "" if end_age is None else f" below the age {end_age}"
            raise DataError(f"there is no disability claim in payment{below}")
        before = value_contracts(old, own)["reserve"]
        for name, tables in variants.items():
            after = value_contracts(tables, own)["reserve"]
            for sex, chosen in [*own.groupby("sex").groups.items(), (TOTAL, own.index)]:
                sums = fsum(before[chosen]), fsum(after[chosen])
                rows.append((name, sex, interest, end_age, len(chosen), *sums, sums[1] / (sums[0] or np.nan)))
    columns = ["variant", "sex", "interest", "end_age", "contracts", "old_reserve", "new_reserve", "top_up_factor"]
    order = {name: number for number, name in enumerate([*variants, *SEXES, TOTAL])}
    table = pd.DataFrame(sorted(rows, key=lambda row: (order[row[0]], order[row[1]])), columns=columns)
    return table.astype({"end_age": "Int64"}) if declared.end_ages else table.drop(columns="end_age")


def unisex_control(
    declared: UnisexControl,
    contracts: pd.DataFrame,
    unisex: Tables,
    by_sex: Tables,
    relieved: Tables,
    leaving: Tables | None = None,
) -> pd.DataFrame:
    """The unisex reserve against the reserve by sex on the unisex premium (Kontrollrechnung), per sub-portfolio.

    `relieved` is `by_sex` without the part of the error margin that may be set against a shortfall. The decrements of
    `leaving` move the mix in the years ahead.
    """
    if any(curve.sex == "unisex" for curves in by_sex.roles.values() for curve in curves):
        raise StudyError(f"`by_sex` names the basis '{by_sex.name}', which has unisex rates")
    if not any(curve.sex == "unisex" for curves in unisex.roles.values() for curve in curves):
        raise StudyError(f"`unisex` names the basis '{unisex.name}', which has no unisex rates")
    if declared.by and contracts[declared.by].isna().any():
        first = contracts[contracts[declared.by].isna()].iloc[0]
        raise DataError(f"{first['file']}, row {first['row']}: contract {first['id']} has no {declared.by}")
    contracts = contracts.assign(
        interest=declared.interest, sub_portfolio=contracts[declared.by] if declared.by else TOTAL
    )
    if not declared.years_ahead:
        return _control(contracts, unisex, by_sex, relieved)
    controls = [
        _control(later, unisex, by_sex, relieved).assign(years_ahead=years)
        for years, later in _carried_forward(declared, contracts, leaving or by_sex)
    ]
    if not controls:
        raise StudyError("no contract is running in these `years_ahead`")
    table = pd.concat(controls).sort_values(["sub_portfolio", "years_ahead"], ignore_index=True)
    return table[["sub_portfolio", "years_ahead", *table.columns[1:-1]]]


def _carried_forward(
    declared: UnisexControl, contracts: pd.DataFrame, leaving: Tables
) -> Iterator[tuple[int, pd.DataFrame]]:
    """The contracts still running in each of the years ahead, their amounts weighted by the chance of being so."""
    assert declared.years_ahead
    if is_claiming(contracts).any():
        raise DataError("`years_ahead` carries only active lives forward; filter the claims out of the contracts")
    ends = contracts.reindex(columns=["end_age", "benefit_end_age"]).astype(float)
    last_age = ends["end_age"].where(contracts["product"] != "deferred_annuity", ends["benefit_end_age"] - 1)
    last_age = last_age.fillna(max(frame.index[-1] for curves in leaving.roles.values() for frame in curves.values()))
    staying = pd.Series(1.0, contracts.index)
    for years in range(max(declared.years_ahead) + 1):
        later = contracts.assign(elapsed=contracts["elapsed"] + years)
        later = later[(later["entry_age"] + later["elapsed"] <= last_age) & (staying > 0)]
        if years in declared.years_ahead and len(later):
            sums = pd.DataFrame({"whole": later["benefit"], "left": later["benefit"] * staying[later.index]})
            sums = sums.groupby(later["sub_portfolio"]).transform(fsum)
            weight = (staying[later.index] * sums["whole"] / sums["left"]).fillna(1)
            yield (
                years,
                later.assign(**{name: later[name] * weight for name in ("benefit", "premium") if name in later}),
            )
        if declared.demixing:
            staying[later.index] *= _stays_a_year(later, leaving, declared.demixing.lapse)


def _stays_a_year(contracts: pd.DataFrame, tables: Tables, lapse: Lapse | None) -> pd.Series:
    stays = pd.Series(1.0, contracts.index)
    for role in ("mortality", "annuitant_mortality", "incidence", "care_incidence_1"):
        if role in tables.roles:
            rates = rates_now(role, tables, contracts)
            if rates.isna().any():
                raise DataError(f"the basis '{tables.name}' lacks a rate of {role} that is needed to move the mix")
            stays[rates.index] *= 1 - rates
    if lapse:
        lapses = contracts["sex"].map({"male": lapse.men}).fillna(lapse.women)
        stays *= 1 - lapses.where(contracts["entry_age"] + contracts["elapsed"] < lapse.until_age, 0.0)
    return stays


def _control(contracts: pd.DataFrame, unisex: Tables, by_sex: Tables, relieved: Tables) -> pd.DataFrame:
    held = value_contracts(unisex, contracts)
    agreed = contracts.assign(premium=held["premium"])
    parts = {
        "benefit": contracts["benefit"],
        "male_benefit": contracts["benefit"].where(contracts["sex"] == "male", 0.0),
        "unisex_reserve": held["reserve"],
        "reserve_by_sex": value_contracts(by_sex, agreed)["reserve"],
        "relieved": value_contracts(relieved, agreed)["reserve"],
    }
    groups = pd.DataFrame(parts).groupby(contracts["sub_portfolio"])
    sums = groups.agg(fsum)
    shortfall = sums["reserve_by_sex"] - sums["unisex_reserve"]
    offset = (sums["reserve_by_sex"] - sums["relieved"]).clip(lower=0)
    result = {
        "contracts": groups.size(),
        "benefit": sums["benefit"],
        "observed_male_share": sums["male_benefit"] / sums["benefit"],
        "assumed_male_share": _assumed_share(contracts, unisex, by_sex, groups.indices),
        "unisex_reserve": sums["unisex_reserve"],
        "reserve_by_sex": sums["reserve_by_sex"],
        "shortfall": shortfall.clip(lower=0),
        "error_margin_offset": offset,
        "remaining_shortfall": (shortfall - offset).clip(lower=0),
    }
    return pd.DataFrame(result).rename_axis("sub_portfolio").reset_index()


def _assumed_share(contracts: pd.DataFrame, unisex: Tables, by_sex: Tables, groups: dict[str, np.ndarray]) -> pd.Series:
    """The male share that the unisex rates imply at the contracts' attained ages, weighted by benefit."""
    shares = np.full(len(contracts), np.nan)
    keys = contracts.reindex(columns=["product", "birth_year"]).reset_index(drop=True)
    ages = (contracts["entry_age"] + contracts["elapsed"]).to_numpy(int).clip(max=MAX_AGE)
    for (kind, born), rows in keys.groupby(["product", "birth_year"], dropna=False):
        role = {"disability": "incidence", "care": "care_incidence_1"}.get(kind, "mortality")
        mixed, male, female = (
            as_array(tables.roles[role], sex, role, None if pd.isna(born) else int(born))[ages[rows.index], -1]
            for tables, sex in ((unisex, "male"), (by_sex, "male"), (by_sex, "female"))
        )
        shares[rows.index] = (mixed - female) / np.where(male == female, np.nan, male - female)
    weights = np.where(np.isnan(shares), 0.0, contracts["benefit"].to_numpy())
    weighted = np.nan_to_num(shares) * weights
    return pd.Series({name: fsum(weighted[rows]) / (fsum(weights[rows]) or np.nan) for name, rows in groups.items()})
