"""Apply a table's steps, keeping a record of everything that they used and did."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.actuarial.rounding import round_half_up
from tafelwerk.recipe.curves import CELL, Curves, in_order, join_curves
from tafelwerk.recipe.errors import StudyError, blame
from tafelwerk.recipe.records import CurveRecord, StepDetails, StepRecord
from tafelwerk.recipe.steps import DeclaredStep
from tafelwerk.recipe.steps.base import Context, Inputs, Outcome, Step

STATE = ["rate", "origin", "segment"]
"""What a cell carries from step to step. Where `segment` changes along a curve, two pieces join."""


@dataclass
class Derivation:
    """A table on its way through numbered steps."""

    table: Curves
    number: int = 0
    """The number of the last step, counted through all stages of the table."""
    records: list[StepRecord] = field(default_factory=list)
    history: list[pd.DataFrame] = field(default_factory=list)
    fits: list[pd.DataFrame] = field(default_factory=list)
    keeps_history: bool = True

    def note(self, step: str, table: Curves, record: StepDetails, column: str = "rate") -> None:
        """Record one step: its parameters, and every cell's value after it."""
        self.number += 1
        self.records.append({"number": self.number, "step": step, **record})
        if not self.keeps_history:
            return
        cells = join_curves(table, [column]).set_axis([*CELL, "value"], axis=1)
        self.history.append(cells.assign(step_number=self.number, step=step))

    def apply(self, steps: Sequence[DeclaredStep], inputs: Inputs) -> None:
        for declared in steps:
            self._apply(declared, replace(inputs, earlier_steps=[*inputs.earlier_steps, *self.records]))

    def round(self, decimals: int | None) -> None:
        if decimals is not None:
            self.table = {
                curve: frame.assign(rate=round_half_up(frame["rate"].to_numpy(), decimals))
                for curve, frame in self.table.items()
            }
            self.note("round", self.table, {"parameters": {"decimals": decimals, "rule": "half up, in decimal"}})

    def _apply(self, declared: DeclaredStep, inputs: Inputs) -> None:
        key, before = declared.model.key, self.table
        empty = next(iter(before.values())).iloc[:0]
        after = in_order(dict.fromkeys(declared.variants[0].new_curves(before), empty) | before)
        uses: list[CurveRecord] = []
        fits, memo = {}, dict[Any, Any]()
        for curve in list(after):
            with blame(f"{key} ({curve})"):
                if not declared.covers(curve):
                    continue
                # The step sees nothing but this object, so recording it records every parameter, defaults too.
                step = declared.for_curve(curve.sex, curve.duration)
                outcome = step.apply(after[curve]["rate"], Context(curve, before, after, inputs, memo))
            after[curve] = _merged(after[curve], step, outcome, self.number + 1)
            parameters = step.model_dump(mode="json", exclude={"sex", "duration"})
            ages = _runs(outcome.rates.index.to_numpy())
            uses.append({**curve.as_record(), "parameters": parameters, "fitted": outcome.fitted, "ages_set": ages})
            if outcome.fit is not None and self.keeps_history:
                fits[curve] = outcome.fit.assign(step_number=self.number + 1)
        if not uses:
            raise StudyError(f"{key}: no curve of the table has this `sex:` and `duration:`")
        self.table = {curve: frame for curve, frame in after.items() if len(frame)}
        if not self.table:
            raise StudyError(f"{key}: nothing is left of the table")
        if fits:
            self.fits.append(join_curves(fits))
        reason = "; ".join(dict.fromkeys(use["parameters"]["reason"] for use in uses if use["parameters"]["reason"]))
        self.note(key, self.table, {"reason": reason or None, "declared": declared.declared, "curves": uses})


def _merged(frame: pd.DataFrame, step: Step, outcome: Outcome, number: int) -> pd.DataFrame:
    ages = outcome.rates.index
    if ages.empty:
        return frame if outcome.keep is None else frame.loc[outcome.keep[0] : outcome.keep[1]]
    if step.gives_shape:
        origin = step.key if outcome.origin is None else outcome.origin
    else:
        origin = frame["origin"] if outcome.origin is None else outcome.origin
    # Moving the whole curve makes no new join; moving a part of it does.
    moves_all = not step.gives_shape and ages.equals(frame.loc[slice(*(outcome.keep or (None, None)))].index)
    segment = frame["segment"] if moves_all or not step.joins else number
    segment = segment if outcome.segment is None else outcome.segment
    merged = _overlaid(frame, ages, {"rate": outcome.rates, "origin": origin, "segment": segment})
    return merged if outcome.keep is None else merged.loc[outcome.keep[0] : outcome.keep[1]]


def _overlaid(frame: pd.DataFrame, ages: pd.Index, changes: dict[str, pd.Series | str | int]) -> pd.DataFrame:
    """The curve with other values at these ages. Each change is a series by age, or one value for all."""
    is_kept = ~np.isin(frame.index.to_numpy(), ages.to_numpy(), kind="table")
    all_ages = np.concatenate([frame.index.to_numpy()[is_kept], ages.to_numpy()])
    order, columns = np.argsort(all_ages, kind="stable"), {}
    for name, change in changes.items():
        if not isinstance(change, pd.Series):
            new = np.full(len(ages), change, object if isinstance(change, str) else None)
        else:
            new = np.asarray((change if change.index.equals(ages) else change.reindex(ages)).array)
        columns[name] = np.concatenate([np.asarray(frame[name].array)[is_kept], new])[order]
    return pd.DataFrame(columns, pd.Index(all_ages[order], name="age"), copy=False)


def _runs(ages: np.ndarray) -> list[list[int]]:
    runs = np.split(ages, np.flatnonzero(np.diff(ages) != 1) + 1)
    return [[int(run[0]), int(run[-1])] for run in runs if len(run)]
