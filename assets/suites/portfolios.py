"""Checks on the valuation of a portfolio."""

from typing import Any

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, warning
from tafelwerk.recipe.message import Message, own_word


def _shortfall(row: Any) -> Message:
    place = own_word(row.sub_portfolio, [Message("total")])
    if hasattr(row, "years_ahead"):
        place = Message("{portfolio} in {count} years", portfolio=place, count=row.years_ahead)
    shortfall = Message(
        "the unisex reserve falls short by {shortfall:,.0f}, or {share:,.0f} per 100,000 of benefit",
        shortfall=row.shortfall,
        share=row.shortfall_share,
    )
    if row.error_margin_offset:
        shortfall = Message(
            "{shortfall}, of which {remaining:,.0f} remain after the error margin",
            shortfall=shortfall,
            remaining=row.remaining_shortfall,
        )
    return Message(
        "{place}: {shortfall}; men hold {observed:.0%} of the benefit where the table assumes {assumed:.0%}",
        place=place,
        shortfall=shortfall,
        observed=row.observed_male_share,
        assumed=row.assumed_male_share,
    )


@check
def unisex_reserve_sufficient(control: pd.DataFrame) -> Finding:
    """In each sub-portfolio, the unisex reserve and the error margin set against it cover the reserve by sex."""
    per_benefit = (
        control[["shortfall", "remaining_shortfall"]].div(control["benefit"].clip(lower=1e-300), axis=0) * 100_000
    )
    return Finding(
        control.join(per_benefit.add_suffix("_share")),
        [between("remaining_shortfall_share", highest=1e-6)],
        _shortfall,
        Message("Raise the reserve, or make the mix more prudent"),
        keys=["sub_portfolio", "years_ahead"],
    )


@warning
def zillmer_limit(top_up: pd.DataFrame) -> Finding:
    """On the new basis, no contract's premiums exceed its benefits by more than the Zillmer limit."""
    return Finding(
        top_up.dropna(subset="over_zillmer_limit"),
        [between("over_zillmer_limit", highest=0)],
        lambda row: Message(
            "{variant}: {count:,} contracts, up to {highest:.1f} per mille",
            variant=own_word(row.variant, [Message("as declared")]),
            count=row.over_zillmer_limit,
            highest=1000 * row.highest_zillmer_rate,
        ),
        Message("Value these contracts on a lower premium"),
        keys=["variant", "state"],
    )
