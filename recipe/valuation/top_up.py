"""The valuation `top_up`: a portfolio's reserve on two bases."""

from collections.abc import Sequence
from math import fsum
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.limits import FromSuite, OwnCheck
from tafelwerk.recipe.model import Model, Name, Number
from tafelwerk.recipe.plots import Bars
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.valuation.basis import Interest
from tafelwerk.recipe.valuation.portfolios import TOTAL, Variants, varied
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts
from tafelwerk.recipe.valuation.shapes import is_claiming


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
    """Whether a portfolio's reserve must be topped up on a new basis (Nachreservierung). Totals only."""

    key: ClassVar[str] = "top_up"
    heading: ClassVar[str] = "Top-up test"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("whole", over_zillmer_limit="Contracts over the Zillmer limit"),
        **headings(
            "money",
            without_offsetting="Top-up without offsetting",
            required_reserve="Required reserve",
            top_up="Top-up",
        ),
        **headings("percent", highest_zillmer_rate="Highest Zillmer rate"),
    }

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

    def checks(self) -> Sequence[OwnCheck]:
        return [] if self.zillmer_limit is None else [FromSuite("zillmer_limit")]

    def compute(self, given: Given) -> Computed:
        contracts = given.contracts(self.contracts)
        variants, found = varied(given, self.new, self.variants, contracts)
        frame = top_up(self, contracts, given.basis(self.old), variants)
        totals = frame[frame["state"] == TOTAL]
        return Computed(frame, Bars(totals, "variant", ["without_offsetting", "top_up"], "Top-up"), found)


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
