"""A band on every cell of a table, and on a premium, from tables that are derived from redrawn events."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.recipe.analysis.kinds import Uncertainty
from tafelwerk.recipe.curves import Curves, join_curves
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.estimation import Redraw
from tafelwerk.recipe.trends import MOST_DRAWN_CELLS


def band(
    declared: Uncertainty,
    table: Curves,
    redraws: Iterator[Redraw],
    premium: Callable[[Curves], float] | None,
    say: Callable[[str], None],
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """`table` is the published second order."""
    cells = join_curves(table, ["rate"])
    if len(cells) * declared.draws > MOST_DRAWN_CELLS:
        raise StudyError(f"draws × cells is limited to {MOST_DRAWN_CELLS:,}; take fewer draws")
    drawn, premiums, failures, impossible = [], [], [], 0
    for number, draw in enumerate(islice(redraws, declared.draws), 1):
        if number % 50 == 0:
            say(f"  derived {number} of {declared.draws} times")
        if draw.table is None or not set(table) <= set(draw.table):
            failures.append(draw.failure)
            continue
        rates = {curve: draw.table[curve].reindex(frame.index) for curve, frame in table.items()}
        drawn.append(np.concatenate([frame["rate"].to_numpy() for frame in rates.values()]))
        impossible += not ((drawn[-1] >= 0) & (drawn[-1] <= 1)).all()
        if premium:
            premiums.append(
                premium(
                    {curve: frame.assign(rate=frame["rate"].to_numpy().clip(0, 1)) for curve, frame in rates.items()}
                )
            )
    if len(failures) > declared.draws / 2:
        raise DataError(f"the table cannot be derived from {len(failures)} of {declared.draws} redraws: {failures[0]}")
    ends = (1 - declared.confidence) / 2, (1 + declared.confidence) / 2
    lower, upper = np.nanquantile(drawn, ends, axis=0).clip(0, 1)
    found: dict[str, Any] = {"failed_draws": len(failures), "impossible_draws": impossible}
    if premium:
        found["premium"] = {
            "premium": premium(table),
            **dict(zip(("lower", "upper"), np.quantile(premiums, ends), strict=True)),
        }
    # The published rate is rounded, and a rate that the events do not move must not fall outside its own band.
    frame = cells.assign(lower=np.minimum(lower, cells["rate"]), upper=np.maximum(upper, cells["rate"]))
    return frame if frame["birth_year"].notna().any() else frame.drop(columns="birth_year"), found
