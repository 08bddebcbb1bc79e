"""Checks that a release is whole."""

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, has_columns, has_rows, warning
from tafelwerk.assets.suites.naming import name_cell
from tafelwerk.assets.suites.unpublished import Unpublished
from tafelwerk.recipe import catalogue
from tafelwerk.recipe.curves import CELL
from tafelwerk.recipe.idle import idle_keys
from tafelwerk.recipe.message import Message, own_word

_PARTNERS = (
    Message("records by date"),
    Message("records by age"),
    Message("no `standard`"),
    Message("another law"),
    Message("another `method`"),
)
"""What an idle key may go with, where that is more than the name of another key."""


@check
def rates_follow_from_steps(candidate: Unpublished) -> Finding:
    """The release has its columns, and each cell's published rate is the value after its last step."""
    keys = ["table_name", *CELL]
    cells = candidate.rates.merge(candidate.steps.drop_duplicates(keys, keep="last"), "left", keys)
    published = cells["first_order"].fillna(cells["second_order"])
    return Finding(
        cells.assign(gap=published - cells["value"]),
        [has_columns(catalogue.RATES), has_rows(), between("gap", 0, 0)],
        lambda row: Message(
            "{table}, {cell}: the steps end at {value}", table=row.table_name, cell=name_cell(row), value=row.value
        ),
        keys=keys,
    )


@warning
def keys_effective(candidate: Unpublished) -> Finding:
    """No key of the study is without effect beside the others."""
    idle = pd.DataFrame(idle_keys(candidate.gathering.study), columns=["key", "partner"])
    return Finding(
        idle.assign(idle=True),
        [between("idle", highest=0)],
        lambda row: Message(
            "{key} has no effect; it goes with {partner}", key=row.key, partner=own_word(row.partner, _PARTNERS)
        ),
        keys=["key"],
    )
