"""Checks of bases, valuations and analyses."""

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, has_rows, none_of, warning
from tafelwerk.assets.suites.naming import name_curve
from tafelwerk.recipe.message import Message


@check
def figures_finite(result: pd.DataFrame) -> Finding:
    """The result has rows, and no figure in it is infinite."""
    is_infinite = np.isinf(result.select_dtypes("float")).any(axis=1)
    return Finding(
        result.assign(infinite=is_infinite, row=range(1, len(result) + 1)),
        [has_rows(), between("infinite", highest=0)],
        lambda row: Message("row {row} has an infinite figure", row=row.row),
        keys=["row"],
    )


@warning
def valued_as_meant(result: pd.DataFrame) -> Finding:
    """No value rests on the unsafe side, on an early closing rate of 1, or on a claim whose months are not known."""
    return none_of(result.attrs["caveats"])


@check
def whole_curves(rates: pd.DataFrame) -> Finding:
    """Every curve of a basis has a rate at each age from its first to its last."""
    ages = rates.dropna(subset="rate").groupby(["basis", "role", "sex", "duration", "birth_year"], dropna=False)["age"]
    return Finding(
        (ages.max() - ages.min() + 1 - ages.size()).rename("missing").reset_index(),
        [between("missing", highest=0)],
        lambda row: Message(
            "{basis}, {role} ({curve}) lacks {count} ages",
            basis=row.basis,
            role=row.role,
            curve=name_curve(row),
            count=row.missing,
        ),
        Message("Make a table of the source, and `interpolate` it"),
        keys=["basis", "role", "sex", "duration", "birth_year"],
    )
