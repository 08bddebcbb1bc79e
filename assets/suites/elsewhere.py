"""Checks of the sources that are no files of the user's: another study's release, and a simulation."""

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, has_rows, none_of, warning
from tafelwerk.recipe.message import Message


@check
def has_table(rates: pd.DataFrame) -> Finding:
    """The other study's release holds the table."""
    return Finding(
        rates, [has_rows(Message("the release has no table of that name"))], remedy=Message("Correct `table:`")
    )


@warning
def release_in_use(rates: pd.DataFrame) -> Finding:
    """The other study's release is not withdrawn."""
    return none_of(rates.attrs["cautions"], Message("Name another `version`"))


@check
def has_records(counts: dict[str, int]) -> Finding:
    """The simulation drew policies and, where it has an incidence table, claims."""
    drawn = pd.DataFrame([{"kind": kind, "rows": counts[kind]} for kind in ("policies", "claims") if kind in counts])
    lacking = {"policies": Message("there are no policies"), "claims": Message("there are no claims")}
    return Finding(
        drawn, [between("rows", lowest=1)], lambda row: lacking[row.kind], Message("Raise `policies`"), keys=["kind"]
    )
