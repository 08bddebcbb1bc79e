"""Checks on a table's rates."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.actuarial.joins import jump
from tafelwerk.actuarial.rounding import as_decimal, difference
from tafelwerk.assets.suites.expectations import Check, Finding, Wording, between, check, has_columns, has_rows, warning
from tafelwerk.assets.suites.naming import curve_of as curve_of
from tafelwerk.assets.suites.naming import name_cell, name_curve, name_runs
from tafelwerk.recipe.curves import CELL, Curve, Curves, join_curves, split_curves
from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import StepRecord
from tafelwerk.recipe.scope import rows_by_curve
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER, Reference, Table
from tafelwerk.recipe.thresholds import Thresholds

TAILS = ("gompertz", "logistic", "law")
_USUAL_TAIL_ERROR = 0.5


@dataclass
class Rates:
    frame: pd.DataFrame
    table: Table
    thresholds: Thresholds
    inputs: Inputs
    steps: list[StepRecord] = field(default_factory=list)
    """The records of all the table's steps so far."""
    fits: pd.DataFrame | None = None
    second_order: pd.DataFrame | None = None
    """Given where `frame` is the first order."""
    competitors: list[Need] = field(default_factory=list)
    doubts: list[Message] = field(default_factory=list)
    """Where what its steps have met did not fit."""

    @cached_property
    def curves(self) -> Curves:
        return split_curves(self.frame)


def cell_of(row: Any) -> str:
    """The cell's name in English. A message takes `name_cell`, which can be translated."""
    return str(name_cell(row))


def by_curve(describe: Callable[[pd.DataFrame], Wording]) -> Callable[[pd.DataFrame], list[Message]]:
    """Name failing cells as runs of ages."""
    return lambda rows: [
        Message(
            "{curve}, {ages}: {fault}",
            curve=name_curve(curve),
            ages=name_runs(frame.index.to_numpy()),
            fault=describe(frame),
        )
        for curve, frame in split_curves(rows).items()
    ]


def rows_frame(rows: Iterable[Mapping[str, object]], *columns: str) -> pd.DataFrame:
    listed = list(rows)
    return pd.DataFrame(listed) if listed else pd.DataFrame(columns=list(columns))


@check
def schema(rates: Rates) -> Finding:
    """The table has rows and its columns, and each cell once."""
    frame = rates.frame
    repeated = frame.duplicated([name for name in CELL if name in frame]) if "age" in frame else False
    return Finding(
        frame.assign(repeated=repeated),
        [has_columns([*CELL, "rate"]), has_rows(), between("repeated", highest=0)],
        lambda row: Message("{cell} occurs twice", cell=name_cell(row)),
    )


@check
def rates_within_bounds(rates: Rates) -> Finding:
    """Every rate lies between 0 and 1."""

    def describe(cells: pd.DataFrame) -> Message:
        values = cells["rate"]
        if values.isna().all():
            return Message("no rate")
        return Message("the rate goes to {rate:.6g}", rate=values.min() if values.min() < 0 else values.max())

    remedy = Message("Nothing is clipped: change the step's range or parameters")
    return Finding(rates.frame, [between("rate", 0, 1)], offences=by_curve(describe), remedy=remedy)


@check
def no_gaps(rates: Rates) -> Finding:
    """No age is missing inside a curve, and no duration before the last."""
    ages = {curve: frame.reindex(range(frame.index[0], frame.index[-1] + 1)) for curve, frame in rates.curves.items()}
    last = max(curve.duration or 0 for curve in ages)
    for curve, frame in list(ages.items()):
        for duration in range(1, last + 1):
            ages.setdefault(curve._replace(duration=duration), frame.assign(rate=np.nan))
    cells = join_curves(ages, ["rate"])
    return Finding(
        cells.assign(present=cells["rate"].notna()),
        [between("present", lowest=1)],
        offences=by_curve(lambda cells: Message("no rate")),
        remedy=Message("Extend a step over them; age bands need `interpolate`"),
    )


def _joins(curves: Curves) -> Iterator[dict[str, object]]:
    for curve, frame in curves.items():
        # Infant mortality and a closing rate are no part of the curve's shape.
        inner = frame[(frame.index > 0) & (frame["rate"] < 1) & (frame["origin"] != "close")]
        values = inner["rate"].to_numpy()
        for position in np.flatnonzero(np.diff(inner["segment"].to_numpy())) + 1:
            before, after = values[position - 1 : position + 1]
            yield {
                **curve._asdict(),
                "age": inner.index[position],
                "before": before,
                "after": after,
                "jump": jump(values, int(position)),
            }


@check
def joins(rates: Rates) -> Finding:
    """Where two pieces of a curve meet, the rate does not jump."""
    unrounded = {
        curve: frame.assign(rate=frame.get("unrounded", frame["rate"])) for curve, frame in rates.curves.items()
    }
    found = rows_frame(_joins(unrounded), "jump")
    return Finding(
        found,
        [between("jump", highest=rates.thresholds.jump)],
        lambda row: Message(
            "{cell}: the rate jumps from {before:.6g} to {after:.6g}, {jump:.0%} beyond the trend",
            cell=name_cell(row),
            before=row.before,
            after=row.after,
            jump=row.jump,
        ),
        Message("Move the join, blend the pieces, or raise `checks: {{jump: ...}}`"),
        Message("{count} joins, largest jump {jump:.1%}", count=len(found), jump=found["jump"].max())
        if len(found)
        else "",
    )


def _tails(frame: pd.DataFrame) -> Iterator[pd.Series]:
    """Each extrapolated piece, from the age that it adjoins outwards."""
    rates = frame.get("unrounded", frame["rate"])
    extrapolated = frame["origin"].isin(TAILS) & (frame["segment"] > 0)
    runs = (extrapolated != extrapolated.shift()).cumsum()
    for _, piece in rates[extrapolated].groupby(runs):
        first, last = piece.index[0], piece.index[-1]
        yield rates.loc[first - 1 : last] if first - 1 in rates.index else rates.loc[first : last + 1][::-1]


def _tail_faults(curves: Curves) -> Iterator[dict[str, object]]:
    for curve, frame in curves.items():
        other = curves.get(curve._replace(sex={"male": "female", "female": "male"}.get(curve.sex, "")))
        for tail in _tails(frame):
            sides = {"turns": np.sign(tail.iloc[1:].diff().dropna())}
            if other is not None:
                sides["crosses"] = np.sign(tail - other.get("unrounded", other["rate"]).reindex(tail.index)).dropna()
            for fault, side in sides.items():
                side = side[side != 0]
                changed = side.index[side != side.iloc[0]] if len(side) else []
                yield {**curve._asdict(), "fault": fault, "found": len(changed) > 0, "age": next(iter(changed), 0)}


def _misshapen(row: Any) -> Message:
    if row.fault == "turns":
        return Message("the tail of {curve} turns at age {age}", curve=name_curve(row), age=row.age)
    return Message("the tail of {curve} crosses the other sex at age {age}", curve=name_curve(row), age=row.age)


@warning
def tail_shape(rates: Rates) -> Finding:
    """An extrapolated tail neither turns nor crosses the other sex."""
    faults = rows_frame(_tail_faults(rates.curves), "found")
    return Finding(faults, [between("found", highest=0)], _misshapen)


@warning
def tail_determined(rates: Rates) -> Finding:
    """Logistic fits that the data cannot tell apart end at about the same rate."""
    spans = [
        {"sex": use["sex"], "duration": use["duration"], **span, "spread": span["highest"] / span["lowest"] - 1}
        for step in rates.steps
        for use in step.get("curves", ())
        if (span := use["fitted"].get("sensitivity"))
    ]
    return Finding(
        rows_frame(spans, "spread"),
        [between("spread", highest=rates.thresholds.tail_spread)],
        lambda row: Message(
            "{cell}: equally good fits give {lowest:.3f} to {highest:.3f}",
            cell=name_cell(row),
            lowest=row.lowest,
            highest=row.highest,
        ),
        Message("Widen the support, or pin `parameters` with a reason"),
    )


def _tail_errors(rates: Rates) -> Iterator[dict[str, object]]:
    """Of each fitted tail, the worst of the ages that it still gives to the table."""
    for step in rates.steps:
        for use in (each for each in step.get("curves", ()) if "tail" in each["fitted"]):
            details, frame = use["fitted"]["details"], rates.curves.get(Curve.of(use))
            errors = pd.Series(details["standard_errors"], details["ages"], dtype=float)
            if frame is not None:
                errors = errors[errors.index.isin(frame.index[frame["origin"] == step["step"]])]
            if len(errors):
                yield {
                    "sex": use["sex"],
                    "duration": use["duration"],
                    "age": errors.idxmax(),
                    "standard_error": errors.max(),
                }


@check
def tail_supported(rates: Rates) -> Finding:
    """The events in its support determine a fitted tail."""
    tails = rows_frame(_tail_errors(rates), "standard_error")
    return Finding(
        tails.assign(factor=np.exp(1.96 * tails["standard_error"].astype(float).clip(upper=9))),
        [between("standard_error", highest=rates.thresholds.tail_error or _USUAL_TAIL_ERROR)],
        lambda row: Message(
            "{cell}: chance alone can move the tail by a factor of {factor:,.1f}",
            cell=name_cell(row),
            factor=row.factor,
        ),
        Message("Widen the support, lower the degree, or borrow a shape with `splice` or `position`"),
        Message("largest standard error {error:.2f}", error=tails["standard_error"].max()) if len(tails) else "",
    )


@warning
def late_claims_years(rates: Rates) -> Finding:
    """Late claims are estimated for the years that the table rests on."""
    estimates = (use["fitted"] for step in rates.steps if step["step"] == "late_claims" for use in step["curves"])
    return Finding(
        rows_frame((each for each in estimates if "years" in each), "years_assumed"),
        [between("years_assumed", highest=0)],
        lambda row: Message(
            "the table's years are not known, so the factor is that of {first}-{last}",
            first=row.years[0],
            last=row.years[-1],
        ),
        Message("Name the `years` in the step `late_claims`"),
    )


@check
def safe_side(rates: Rates) -> Finding:
    """The first order is on the safe side of the second, and has all its cells."""
    assert rates.second_order is not None and rates.table.loading
    cells = rates.second_order[[*CELL, "rate"]].merge(
        rates.frame[[*CELL, "rate", "origin"]], "left", CELL, suffixes=("_second", "")
    )
    signs = np.zeros(len(cells))
    for curve, rows in rows_by_curve(cells).items():
        signs[rows] = rates.table.loading.for_curve(curve.sex, curve.duration).sign
    margin = (cells["rate"] - cells["rate_second"]) * signs
    # Closing the first order ends the table there; it is no statement about safety.
    closed = (
        cells["origin"]
        .eq("close")
        .groupby([cells[axis] for axis in ("sex", "duration", "birth_year")], dropna=False)
        .cummax()
    )
    return Finding(
        cells.assign(margin=margin.mask(closed, 0.0)),
        [between("margin", lowest=0)],
        offences=by_curve(
            lambda cells: Message(
                "first order {first:.6g}, second order {second:.6g}",
                first=cells["rate"].iloc[0],
                second=cells["rate_second"].iloc[0],
            )
        ),
        remedy=Message("Check the loading's direction and the `first_order` steps"),
    )


def reference_check(declared: Keyed[Reference], first_order: bool, position: int) -> Check:
    common = declared.variants[0]

    def examine(rates: Rates) -> Finding:
        published = rates.inputs.lookup(reference_need(common, first_order))
        compared = {}
        for curve, frame in published.items():
            settings = declared.for_curve(curve.sex, curve.duration)
            expected = frame["rate"].loc[slice(*(settings.ages or (None, None)))]
            # A reference without durations is an ultimate table.
            curve = curve._replace(duration=curve.duration or max(each.duration or 0 for each in rates.curves) or None)
            own = rates.curves[curve]["rate"] if curve in rates.curves else pd.Series(dtype=float)
            # Without declared ages, a longer reference is compared where the table has rates.
            own = own.reindex(expected.index if settings.ages or own.empty else expected.index.intersection(own.index))
            expected = expected[own.index]
            allowed = [
                float(as_decimal(settings.tolerance) + as_decimal(settings.relative_tolerance) * as_decimal(each))
                for each in expected
            ]
            gap = np.abs(difference(own.to_numpy(), expected.to_numpy()))
            compared[curve] = pd.DataFrame({"rate": own, "published": expected, "gap": gap, "excess": gap - allowed})
        cells = join_curves(compared)
        apart = Message("'{source}' has no cell in common with the table", source=common.source)
        return Finding(
            cells,
            [has_rows(apart), between("excess", highest=0)],
            offences=by_curve(
                lambda cells: Message(
                    "{rate:.7g} where '{source}' has {published:.7g}",
                    rate=cells["rate"].iloc[0],
                    source=common.source,
                    published=cells["published"].iloc[0],
                )
            ),
            observed=Message("{count:,} cells, largest deviation {gap:.2g}", count=len(cells), gap=cells["gap"].max()),
        )

    name = "reference" + (f"_{position + 1}" if position else "")
    return Check(
        name,
        "The rates equal the published ones, within the declared tolerance.",
        examine,
        common.blocking,
    )


def reference_need(reference: Reference, first_order: bool) -> Need:
    return Need(reference.source + FIRST_ORDER if first_order else reference.source)
