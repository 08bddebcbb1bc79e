"""Checks for select tables and for decrements that compete."""

from collections.abc import Iterator

import pandas as pd

from tafelwerk.actuarial.crossings import order_by_minimum
from tafelwerk.assets.suites.expectations import Finding, between, check
from tafelwerk.assets.suites.naming import name_cell
from tafelwerk.assets.suites.tables import Rates, by_curve, rows_frame
from tafelwerk.recipe.curves import Curve, join_curves, matching_curve
from tafelwerk.recipe.message import Message


@check
def durations_possible(rates: Rates) -> Finding:
    """No cell comes before its duration can be reached from the earliest entry age."""
    cells, earliest = rates.frame, rates.thresholds.earliest_entry_age
    return Finding(
        cells.assign(entry_age=cells["age"] - cells["duration"].fillna(1) + 1),
        [between("entry_age", lowest=earliest)],
        offences=by_curve(lambda cells: Message("that means entry before age {age}", age=earliest)),
        remedy=Message("Add the step `trim: {{entry_age: {age}}}`", age=earliest),
    )


def _crossings(rates: Rates) -> Iterator[dict[str, object]]:
    assert rates.table.duration_order
    for curve in dict.fromkeys(each._replace(duration=1) for each in rates.curves):
        grid = rates.table.duration_order.for_curve(curve.sex, None).side_by_side(rates.curves, curve)
        for (age, duration), excess in (grid - order_by_minimum(grid.to_numpy())).stack().dropna().items():
            yield {**curve._replace(duration=duration)._asdict(), "age": age, "excess": excess}


@check
def duration_order(rates: Rates) -> Finding:
    """The durations lie in their declared order at every age."""
    return Finding(
        rows_frame(_crossings(rates), "excess"),
        [between("excess", highest=0)],
        offences=by_curve(lambda cells: Message("above a duration that should be higher")),
        remedy=Message("Add the step `order_durations`"),
    )


@check
def competing_rates(rates: Rates) -> Finding:
    """Below the closing age, the rates of competing decrements add up to at most 1."""
    tables = [rates.curves, *map(rates.inputs.lookup, rates.competitors)]
    last = max(curve.duration or 0 for table in tables for curve in table)
    sums = {}
    for curve in {
        Curve(each.sex, duration or None, each.birth_year)
        for each in rates.curves
        for duration in range(min(last, 1), last + 1)
    }:
        parts = [matching_curve(table, curve, "a competing table")["rate"] for table in tables]
        closing = min((part.index[-1] for part in parts if part.iloc[-1] == 1), default=float("inf"))
        total = pd.concat(parts, axis=1).sum(axis=1).round(12)
        sums[curve] = total[total.index < closing].to_frame("total")
    return Finding(
        join_curves({curve: sums[curve] for curve in sorted(sums, key=Curve.rank)}),
        [between("total", highest=1)],
        lambda row: Message(
            "{cell}: together with {tables: and } the rates add up to {total:.6g}",
            cell=name_cell(row),
            tables=list(rates.table.competes_with),
            total=row.total,
        ),
    )
