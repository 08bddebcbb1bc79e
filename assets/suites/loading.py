"""The check of a loading."""

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, has_rows


@check
def factor_effective(factors: pd.DataFrame) -> Finding:
    """A declared loading is not lost to rounding, and leaves something of the rates."""
    is_lost = (factors["factor"] <= 0) | ((factors["factor"] == 1) & (factors["unrounded_factor"] != 1))
    return Finding(
        factors.assign(lost=is_lost),
        [has_rows(), between("lost", highest=0)],
        lambda row: f"{row.sex}: the factor {row.unrounded_factor:.6g} is rounded to {row.factor:g}",
        "Raise `total_decimals`: 2 means whole percent",
    )
