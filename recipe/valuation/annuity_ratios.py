"""The valuation `annuity_ratios`: model claims on two bases."""

from typing import Annotated, ClassVar, Literal

import pandas as pd
from pydantic import Field

from tafelwerk.recipe.model import Duration, Name, OneOrMore
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.valuation.grids import CONTRACT, ModelContracts, running
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts


class AnnuityRatios(Result, ModelContracts):
    """The claim annuity on a new basis over that on the old, through the claim years."""

    key: ClassVar[str] = "annuity_ratios"
    heading: ClassVar[str] = "Claim annuities over the claim years"

    old: Name
    """The old basis."""
    new: Name
    """The new basis."""
    products: Annotated[list[Literal["disability"]], OneOrMore] = Field(["disability"])  # type: ignore[assignment]
    """The products of the model contracts."""
    claim_years: Annotated[list[Duration], OneOrMore, Field(min_length=1)] = Field(list(range(1, 16)))
    """The years of a claim, from 1."""

    def compute(self, given: Given) -> Computed:
        frame = annuity_ratios(self, given.basis(self.old), given.basis(self.new))
        return Computed(frame, Lines(frame, "duration", "top_up_factor", ["entry_age", "end_age"]))


def annuity_ratios(declared: AnnuityRatios, old: Tables, new: Tables) -> pd.DataFrame:
    """Of claims that begin at the entry ages, at the start of each claim year."""
    claims = declared.model_contracts().merge(pd.DataFrame({"duration": declared.claim_years}), "cross")
    claims = claims.assign(elapsed=claims["duration"] - 1, claim_months=12 * (claims["duration"] - 1))
    claims = running(claims[claims["entry_age"] + claims["elapsed"] < claims["end_age"]])
    before, after = (value_contracts(tables, claims)["benefit_value"] for tables in (old, new))
    return claims[[*CONTRACT[1:], "duration"]].assign(
        old_reserve=before, new_reserve=after, top_up_factor=after / before
    )
