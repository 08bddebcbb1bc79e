"""The valuation `claims_top_up`: a portfolio's claims in payment on two bases."""

from itertools import product
from math import fsum
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import SEXES, Age, Name, OneOrMore
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.valuation.basis import Interest
from tafelwerk.recipe.valuation.portfolios import TOTAL, Variants, varied
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts
from tafelwerk.recipe.valuation.shapes import is_claiming


class ClaimsTopUp(Result):
    """The new reserve of the claims in payment over the old, by interest, end age and sex."""

    key: ClassVar[str] = "claims_top_up"
    heading: ClassVar[str] = "Top-up of claims in payment"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("number", interest_in_percent="Interest in percent"),
        **headings("percent", interest="Interest"),
    }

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

    def compute(self, given: Given) -> Computed:
        contracts = given.contracts(self.contracts)
        variants, found = varied(given, self.new, self.variants, contracts)
        frame = claims_top_up(self, contracts, given.basis(self.old), variants)
        by = [name for name in ("end_age", "variant") if name in frame]
        shown = frame.assign(interest_in_percent=100 * frame["interest"])
        return Computed(frame, Lines(shown, "interest_in_percent", "top_up_factor", by), found)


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
