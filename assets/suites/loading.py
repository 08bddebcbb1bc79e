"""The check of a loading."""

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, has_rows
from tafelwerk.assets.suites.naming import name_sex
from tafelwerk.recipe.message import Message


@check
def factor_effective(factors: pd.DataFrame) -> Finding:
    """A declared loading is not lost to rounding, and leaves something of the rates."""
    is_lost = (factors["factor"] <= 0) | ((factors["factor"] == 1) & (factors["unrounded_factor"] != 1))
    return Finding(
        factors.assign(lost=is_lost),
        [has_rows(), between("lost", highest=0)],
        lambda row: Message(
            "{sex}: the factor {unrounded:.6g} is rounded to {factor:g}",
            sex=name_sex(row.sex),
            unrounded=row.unrounded_factor,
            factor=row.factor,
        ),
        Message("Raise `total_decimals`: 2 means whole percent"),
    )
