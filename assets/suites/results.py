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
    """No value rests on an early closing rate of 1, or on a claim whose months are not known."""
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


@warning
def draws_derived(result: pd.DataFrame) -> Finding:
    """The table can be derived from nearly all redrawn events, and stays between 0 and 1."""
    return Finding(
        pd.DataFrame([result.attrs["draws"]]).eval("share = lost / draws"),
        [between("share", highest=0.02)],
        lambda row: Message(
            "{count} of {draws} redraws fail or give impossible rates, so the band is too narrow",
            count=row.lost,
            draws=row.draws,
        ),
        Message("The steps ask too much of these events: smooth more, or use `position`"),
    )
