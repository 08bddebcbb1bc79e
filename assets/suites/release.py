"""Checks that a release is whole."""

from typing import Any

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, has_columns, has_rows, warning
from tafelwerk.assets.suites.tables import cell_of
from tafelwerk.recipe import catalogue
from tafelwerk.recipe.curves import CELL
from tafelwerk.recipe.idle import idle_keys


@check
def rates_follow_from_steps(candidate: Any) -> Finding:
    """The release has its columns, and each cell's published rate is the value after its last step."""
    keys = ["table_name", *CELL]
    cells = candidate.rates.merge(candidate.steps.drop_duplicates(keys, keep="last"), "left", keys)
    published = cells["first_order"].fillna(cells["second_order"])
    return Finding(
        cells.assign(gap=published - cells["value"]),
        [has_columns(catalogue.RATES), has_rows(), between("gap", 0, 0)],
        lambda row: f"{row.table_name}, {cell_of(row)}: the steps end at {row.value}",
    )


@warning
def keys_effective(candidate: Any) -> Finding:
    """No key of the study is without effect beside the others."""
    idle = pd.DataFrame(idle_keys(candidate.gathering.study), columns=["key", "partner"])
    return Finding(
        idle.assign(idle=True),
        [between("idle", highest=0)],
        lambda row: f"{row.key} has no effect; it goes with {row.partner}",
    )
