"""Grids of model contracts, which several valuations share."""

from itertools import product
from math import prod
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.model import MAX_AGE, Age, Model, OneOrMore, Positive, Sex, Year, problem
from tafelwerk.recipe.valuation.basis import Interest
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts

CONTRACT = ["product", "sex", "entry_age", "end_age"]
MAX_GRID = 20_000
Product = Literal["term", "endowment", "deferred_annuity", "disability", "care"]
AgeList = Annotated[list[Age], OneOrMore, Field(min_length=1)]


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


def priced(tables: Tables, contracts: pd.DataFrame) -> pd.DataFrame:
    """With `claim_annuity`, the value of a claim that begins now at the highest level, where there are claims."""
    valued = contracts[[*CONTRACT, "elapsed"]].join(
        value_contracts(tables, contracts).filter(
            ["benefit_value", "premium", "reserve", "gross_premium", "gross_reserve"]
        )
    )
    claims = contracts[contracts["product"].isin(["disability", "care"])].assign(claim_months=0)
    if claims.empty:
        return valued
    highest = claims["product"].map({"care": len(tables.basis.care.levels) if tables.basis.care else None})
    return valued.assign(claim_annuity=value_contracts(tables, claims.assign(care_level=highest))["benefit_value"])


def running(contracts: pd.DataFrame) -> pd.DataFrame:
    end = contracts["end_age"].mask(contracts["product"] == "deferred_annuity").fillna(MAX_AGE)
    in_force = contracts[(contracts["elapsed"] >= 0) & (contracts["entry_age"] + contracts["elapsed"] <= end)]
    if in_force.empty:
        raise StudyError("no contract of the grid is running at these times")
    return in_force.reset_index(drop=True)
