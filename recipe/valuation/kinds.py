"""The valuations that a study can declare."""

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tafelwerk.recipe.model import (
    Age,
    Duration,
    Model,
    Name,
    Number,
    OneOrBySex,
    OneOrMore,
    Positive,
    Sex,
    Text,
    Year,
    problem,
)
from tafelwerk.recipe.sources import Column
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.steps.unisex import Lapse
from tafelwerk.recipe.valuation.basis import Interest, Rate
from tafelwerk.recipe.valuation.variants import Variant

MAX_GRID = 20_000
Product = Literal["term", "endowment", "deferred_annuity", "disability", "care"]
AgeList = Annotated[list[Age], OneOrMore, Field(min_length=1)]


class Result(Model):
    """A valuation or an analysis: a table in the release that is not a table of rates."""

    kind: str
    """What this is; it decides the other keys."""
    title: Text | None = None
    """A heading for the report."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    def bases(self) -> Iterator[tuple[str, str]]:
        """The keys that name a basis, with their values."""
        yield from (
            (key, name) for key in ("basis", "old", "new", "unisex", "by_sex") if (name := getattr(self, key, None))
        )

    def needs(self) -> Iterator[tuple[str, Need]]:
        if name := getattr(self, "contracts", None):
            yield "contracts", Need(name, "contracts")


class ModelContracts(Model):
    """Every combination of these, as far as it is a contract."""

    products: Annotated[list[Product], OneOrMore, Field(min_length=1)]
    """The products of the model contracts."""
    sexes: Annotated[list[Sex], OneOrMore, Field(min_length=1)] = Field(["male", "female"])
    """The sexes of the model contracts."""
    entry_ages: AgeList
    """The ages at entry."""
    end_ages: Annotated[list[Age | Literal["lifelong"]], OneOrMore, Field(min_length=1)] = Field(["lifelong"])
    """The ages at which cover ends."""
    benefit_end_age: Age | None = None
    """The age at which an annuity ends."""
    birth_year: Year | None = None
    """For a generation table."""
    benefit: Positive = 1000.0
    """The sum, or the yearly annuity."""
    interest: Interest
    """The yearly interest rate, as 0.0225."""

    @model_validator(mode="after")
    def _are_contracts(self) -> Self:
        if "lifelong" in self.end_ages and set(self.products) - {"term", "care"}:
            raise problem("only term and care can be lifelong; give `end_ages`", "end_ages")
        if self.benefit_end_age is not None and (
            set(self.products) & {"term", "endowment"}
            or any(isinstance(end, str) or end > self.benefit_end_age for end in self.end_ages)
        ):
            raise problem("it goes with an annuity, and cannot lie before an end age", "benefit_end_age")
        lists = [value for value in dict(self).values() if isinstance(value, list)]
        if prod(map(len, lists)) > MAX_GRID:
            raise problem(f"a grid is limited to {MAX_GRID:,} contracts")
        if self.model_contracts().empty:
            raise problem("no entry age lies below an end age", "entry_ages")
        return self

    def model_contracts(self) -> pd.DataFrame:
        rows = [
            (name, sex, entry, None if end == "lifelong" else end)
            for name, sex, end, entry in product(self.products, self.sexes, self.end_ages, self.entry_ages)
            if end == "lifelong" or entry < end
        ]
        shared = self.model_dump(include={"benefit_end_age", "birth_year", "benefit", "interest"}, exclude_none=True)
        grid = pd.DataFrame(rows, columns=["product", "sex", "entry_age", "end_age"])
        return grid.astype({"end_age": "Int64"}).assign(elapsed=0, **shared)


class ValueGrid(Result, ModelContracts):
    basis: Name
    """The name of a basis."""
    elapsed: AgeList = Field([0])
    """The years since entry at which to value."""


class Comparison(Result, ModelContracts):
    old: Name
    """The old basis."""
    new: Name
    """The new basis."""


class TopUpFactors(Result, ModelContracts):
    old: Name
    """The old basis."""
    new: Name
    """The new basis."""
    attained_ages: AgeList
    """The ages at which to compare the reserves."""


class ReactivationDeduction(Result, ModelContracts):
    basis: Name
    """The name of a basis."""
    products: Annotated[list[Literal["disability"]], OneOrMore] = Field(["disability"])  # type: ignore[assignment]
    """The products of the model contracts."""
    variant: Variant | None = None
    """Other loadings for the basis."""
    acquisition_costs: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    """As a share of the premium sum."""
    collection_costs: Rate = 0.0
    """As a share of each premium."""
    claims_costs: Rate = 0.0
    """As a share of each annuity paid."""


class AnnuityRatios(Result, ModelContracts):
    old: Name
    """The old basis."""
    new: Name
    """The new basis."""
    products: Annotated[list[Literal["disability"]], OneOrMore] = Field(["disability"])  # type: ignore[assignment]
    """The products of the model contracts."""
    claim_years: Annotated[list[Duration], OneOrMore, Field(min_length=1)] = Field(list(range(1, 16)))
    """The years of a claim, from 1."""


class LifeTable(Result):
    table: Text
    """The name of a table."""
    interest: Interest
    """The yearly interest rate, as 0.0225."""
    last_expectancy: Annotated[dict[Sex, Positive], OneOrBySex] | None = None
    """The life expectancy at the last age, for a table that does not close: one number, or one for each sex."""

    def needs(self) -> Iterator[tuple[str, Need]]:
        yield "table", Need(self.table)


def _require_distinct_names(variants: list[Variant]) -> list[Variant]:
    names = ["as declared", *(each.name for each in variants)]
    if len(set(names)) < len(names):
        raise problem("give each variant a `name` of its own")
    return variants


Variants = Annotated[list[Variant], AfterValidator(_require_distinct_names)]


class ClaimsTopUp(Result):
    contracts: Name
    """A source of kind contracts."""
    old: Name
    """The old basis."""
    new: Name
    """The new basis."""
    interests: Annotated[list[Interest], OneOrMore, Field(min_length=1, max_length=20)]
    """The interest rates of the grid."""
    end_ages: Annotated[list[Age], OneOrMore, Field(min_length=1, max_length=20)] | None = None
    """Every claim is taken to run to each of these ages in turn; by default to its own end."""
    variants: Variants = Field(default_factory=list)
    """The test again, with other loadings."""


class InterestRule(Model):
    """The old basis has the previous rate. The new one may have the highest of the three."""

    previous: Interest | None = None
    """The interest rate of the old basis."""
    maximum_at_issue: Interest | None = None
    """The highest rate allowed when the contract was written."""
    current_maximum: Interest | None = None
    """The highest rate allowed now."""


def _or_previous(given: Any) -> Any:
    return given if isinstance(given, dict) else {"previous": given}


class TopUp(Result):
    contracts: Name
    """A source of kind contracts."""
    old: Name
    """The old basis."""
    new: Name
    """The new basis."""
    interest: Annotated[InterestRule, BeforeValidator(_or_previous)]
    """The yearly interest rate, as 0.0225."""
    variants: Variants = Field(default_factory=list)
    """The test again, with other loadings."""
    zillmer_limit: Annotated[Number, Field(ge=0, le=0.1)] | None = None
    """Warn if a contract's premiums exceed its benefits by more than this share of the premium sum."""


class Demixing(Model):
    """How the share of men moves in the years ahead (Entmischung)."""

    basis: Name | None = None
    """The basis whose decrements move the share; by default that of `by_sex`."""
    lapse: Lapse | None = None
    """Yearly lapse rates."""


class UnisexControl(Result):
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


VALUATIONS: dict[str, type[Result]] = {
    "grid": ValueGrid,
    "comparison": Comparison,
    "top_up": TopUp,
    "claims_top_up": ClaimsTopUp,
    "annuity_ratios": AnnuityRatios,
    "life_table": LifeTable,
    "top_up_factors": TopUpFactors,
    "reactivation_deduction": ReactivationDeduction,
    "unisex_control": UnisexControl,
}
