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
    title: Text | None = None
    reason: Text | None = None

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
    sexes: Annotated[list[Sex], OneOrMore, Field(min_length=1)] = Field(["male", "female"])
    entry_ages: AgeList
    end_ages: Annotated[list[Age | Literal["lifelong"]], OneOrMore, Field(min_length=1)] = Field(["lifelong"])
    benefit_end_age: Age | None = None
    birth_year: Year | None = None
    benefit: Positive = 1000.0
    interest: Interest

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
    elapsed: AgeList = Field([0])


class Comparison(Result, ModelContracts):
    old: Name
    new: Name


class TopUpFactors(Result, ModelContracts):
    old: Name
    new: Name
    attained_ages: AgeList


class ReactivationDeduction(Result, ModelContracts):
    basis: Name
    products: Annotated[list[Literal["disability"]], OneOrMore] = Field(["disability"])  # type: ignore[assignment]
    variant: Variant | None = None
    acquisition_costs: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    collection_costs: Rate = 0.0
    claims_costs: Rate = 0.0


class AnnuityRatios(Result, ModelContracts):
    old: Name
    new: Name
    products: Annotated[list[Literal["disability"]], OneOrMore] = Field(["disability"])  # type: ignore[assignment]
    claim_years: Annotated[list[Duration], OneOrMore, Field(min_length=1)] = Field(list(range(1, 16)))


class LifeTable(Result):
    table: Text
    interest: Interest
    last_expectancy: Annotated[dict[Sex, Positive], OneOrBySex] | None = None
    """The life expectancy at the last age, for a table that does not close."""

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
    old: Name
    new: Name
    interests: Annotated[list[Interest], OneOrMore, Field(min_length=1, max_length=20)]
    end_ages: Annotated[list[Age], OneOrMore, Field(min_length=1, max_length=20)] | None = None
    """Every claim is taken to run to each of these in turn; by default to its own."""
    variants: Variants = Field(default_factory=list)


class InterestRule(Model):
    """The old basis has the previous rate. The new one may have the highest of the three."""

    previous: Interest | None = None
    maximum_at_issue: Interest | None = None
    current_maximum: Interest | None = None


def _or_previous(given: Any) -> Any:
    return given if isinstance(given, dict) else {"previous": given}


class TopUp(Result):
    contracts: Name
    old: Name
    new: Name
    interest: Annotated[InterestRule, BeforeValidator(_or_previous)]
    variants: Variants = Field(default_factory=list)
    zillmer_limit: Annotated[Number, Field(ge=0, le=0.1)] | None = None


class Demixing(Model):
    """How the share of men moves in the years ahead (Entmischung)."""

    basis: Name | None = None
    """Whose decrements move it; by default those of `by_sex`."""
    lapse: Lapse | None = None


class UnisexControl(Result):
    contracts: Name
    unisex: Name
    by_sex: Name
    interest: Interest
    by: Column | None = None
    """The column that names each contract's sub-portfolio (Teilkollektiv)."""
    error_margin: Text = "error"
    error_margin_share: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """How much of that margin is set against a shortfall."""
    blocking: bool = True
    years_ahead: AgeList | None = None
    """Repeat the control so many years on, each time for the whole benefit of the contracts still running."""
    demixing: Demixing | None = None
    """Without it the mix stays as it is now."""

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
