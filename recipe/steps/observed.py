"""A table's experience, cell by cell beside its rates."""

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves, matching_curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.scope import curve_for, rates_for
from tafelwerk.recipe.steps.base import Context

_SUMS = ("events", "exposure", "central_exposure", "event_count")


def beside_the_table(
    context: Context, ages: tuple[int, int] | None, durations: tuple[int, int] | None, table: Curves | None = None
) -> pd.DataFrame:
    """The cells of this sex that have exposure. `table` stands in for the table's own rates.

    Each has its sums, `age`, the `duration` of the table's curve (or 0), its `rate`, and the `late_claims` in that.
    """
    inputs, sex, parts = context.inputs, context.curve.sex, []
    inputs.scope.require_durations_of(context.before, "the table")
    last = max(curve.duration or 0 for curve in context.before)
    for curve, frame in inputs.scope.curves(inputs.own_experience(), ages).items():
        duration = min(curve.duration or last, last)
        if curve.sex != sex or (durations and not durations[0] <= duration <= durations[1]):
            continue
        own = curve_for(context.before, curve)["rate"]
        cells = frame[frame["exposure"].to_numpy() > 0].loc[own.index[0] : ages[1] if ages else own.index[-1]]
        rates = own if table is None else matching_curve(table, Curve(sex, duration or None), "the prior")["rate"]
        rate = rates_for(cells, cells.index.to_numpy(), rates, f"the {'table' if table is None else 'prior'} ({curve})")
        columns = {name: cells[name].to_numpy() for name in _SUMS} | {"age": cells.index.to_numpy(), "rate": rate}
        parts.append(
            pd.DataFrame(columns | {"duration": duration, "late_claims": context.late_claims(curve)})[~np.isnan(rate)]
        )
    if not sum(map(len, parts)):
        raise DataError(f"the experience has no cell for {sex} at the table's ages; see to its `ages` and `sexes`")
    return pd.concat(parts, ignore_index=True)
