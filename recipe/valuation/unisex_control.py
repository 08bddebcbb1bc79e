"""The valuation `unisex_control`: a portfolio's unisex reserve against its reserve by sex."""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.curves import as_array
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.limits import FromSuite, OwnCheck
from tafelwerk.recipe.model import MAX_AGE, Model, Name, Number, Text, problem
from tafelwerk.recipe.plots import Bars, Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.sources import Column
from tafelwerk.recipe.steps.unisex import Lapse
from tafelwerk.recipe.valuation.basis import Interest
from tafelwerk.recipe.valuation.exposed import rates_now
from tafelwerk.recipe.valuation.grids import AgeList
from tafelwerk.recipe.valuation.portfolios import TOTAL
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts
from tafelwerk.recipe.valuation.shapes import is_claiming
from tafelwerk.recipe.valuation.variants import Variant, vary


class Demixing(Model):
    """How the share of men moves in the years ahead (Entmischung)."""

    basis: Name | None = None
    """The basis whose decrements move the share; by default that of `by_sex`."""
    lapse: Lapse | None = None
    """Yearly lapse rates."""


class UnisexControl(Result):
    """The unisex reserve against the reserve by sex on the unisex premium (Kontrollrechnung)."""

    key: ClassVar[str] = "unisex_control"
    heading: ClassVar[str] = "Unisex control calculation"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", years_ahead="Years ahead", sub_portfolio="Sub-portfolio"),
        **headings(
            "money",
            unisex_reserve="Unisex reserve",
            reserve_by_sex="Reserve by sex",
            shortfall="Shortfall",
            error_margin_offset="Error margin set against it",
            remaining_shortfall="Remaining shortfall",
        ),
        **headings("percent", assumed_male_share="Male share, assumed"),
    }

    contracts: Name
    """A source of kind contracts."""
    unisex: Name
    """The unisex basis."""
    by_sex: Name
    """The basis by sex."""
    interest: Interest
    """The yearly interest rate, as 0.0225."""
    by: Column | None = None
    """The column that names each contract's sub-portfolio (Teilkollektiv)."""
    error_margin: Text = "error"
    """The name of the margin that may be set against a shortfall."""
    error_margin_share: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """How much of that margin is set against a shortfall."""
    blocking: bool = True
    """Whether a failure stops the release."""
    years_ahead: AgeList | None = None
    """Repeat the control so many years on, each time for the whole benefit of the contracts still running."""
    demixing: Demixing | None = None
    """How the share of men moves in the years ahead. Without it the mix stays as it is now."""

    @model_validator(mode="after")
    def _demixes_over_time(self) -> Self:
        if self.demixing and not self.years_ahead:
            raise problem("the mix moves only over `years_ahead`", "demixing")
        return self

    def idle_keys(self) -> dict[str, str]:
        return {} if self.error_margin_share else {"error_margin": "`error_margin_share`"}

    def bases(self) -> Iterator[tuple[str, str]]:
        yield from super().bases()
        if self.demixing and self.demixing.basis:
            yield "demixing", self.demixing.basis

    def wanted_columns(self, source: str) -> set[str]:
        return {self.by} if self.by and source == self.contracts else set()

    def checks(self) -> Sequence[OwnCheck]:
        return [FromSuite("unisex_reserve_sufficient", self.blocking)]

    def compute(self, given: Given) -> Computed:
        relieved = by_sex = given.basis(self.by_sex)
        found = {}
        if self.error_margin_share:
            variant = Variant(margins={self.error_margin: 1 - self.error_margin_share})
            relieved, found["factors"] = vary(by_sex, given.loadings(self.by_sex), variant)
        leaving = given.basis(self.demixing.basis) if self.demixing and self.demixing.basis else None
        frame = unisex_control(
            self, given.contracts(self.contracts), given.basis(self.unisex), by_sex, relieved, leaving
        )
        if self.years_ahead:
            return Computed(
                frame, Lines(frame.assign(sex="unisex"), "years_ahead", "shortfall", ["sub_portfolio"]), found
            )
        shown = frame.assign(excess=frame["unisex_reserve"] - frame["reserve_by_sex"])
        return Computed(frame, Bars(shown, "sub_portfolio", ["excess"], "Unisex reserve less reserve by sex"), found)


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
