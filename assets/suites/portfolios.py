"""Checks on the valuation of a portfolio."""

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, warning


@check
def unisex_reserve_sufficient(control: pd.DataFrame) -> Finding:
    """In each sub-portfolio, the unisex reserve and the error margin set against it cover the reserve by sex."""
    per_benefit = (
        control[["shortfall", "remaining_shortfall"]].div(control["benefit"].clip(lower=1e-300), axis=0) * 100_000
    )
    return Finding(
        control.join(per_benefit.add_suffix("_share")),
        [between("remaining_shortfall_share", highest=1e-6)],
        lambda row: (
            f"{row.sub_portfolio}{f' in {row.years_ahead} years' if 'years_ahead' in control else ''}: "
            f"the unisex reserve falls short by {row.shortfall:,.0f}, "
            f"or {row.shortfall_share:,.0f} per 100,000 of benefit"
            + (
                f", of which {row.remaining_shortfall:,.0f} remain after the error margin"
                if row.error_margin_offset
                else ""
            )
            + f"; men hold {row.observed_male_share:.0%} of the benefit where the table assumes "
            f"{row.assumed_male_share:.0%}"
        ),
        "Raise the reserve, or make the mix more prudent",
    )


@warning
def zillmer_limit(top_up: pd.DataFrame) -> Finding:
    """On the new basis, no contract's premiums exceed its benefits by more than the Zillmer limit."""
    return Finding(
        top_up.dropna(subset="over_zillmer_limit"),
        [between("over_zillmer_limit", highest=0)],
        lambda row: (
            f"{row.variant}: {row.over_zillmer_limit:,} contracts, up to "
            f"{1000 * row.highest_zillmer_rate:.1f} per mille"
        ),
        "Value these contracts on a lower premium",
    )
