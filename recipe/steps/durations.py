"""Steps that work across the durations of a select table."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from tafelwerk.actuarial.crossings import order_by_convex_combination, order_by_minimum
from tafelwerk.recipe.curves import Curve, Curves, matching_curve
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.model import MAX_AGE, Age, Ages, Duration, Model, Positive, Text, problem
from tafelwerk.recipe.steps.base import NO_AGES, Context, Need, Outcome, Step


def _distinct(durations: list[int]) -> list[int]:
    if len(set(durations)) < len(durations):
        raise problem("a duration is listed twice")
    return durations


class DurationOrder(Model):
    descending: Annotated[list[Duration], Field(min_length=2), AfterValidator(_distinct)] | None = None
    """Durations from the highest rates to the lowest; by default 1, 2, 3, ..."""
    ages: Ages | None = None
    """The first and last age."""

    def side_by_side(self, table: Curves, curve: Curve) -> pd.DataFrame:
        """The rates of `curve` and its siblings, a column for each duration in the declared order."""
        present = [each.duration for each in table if each.duration and each._replace(duration=curve.duration) == curve]
        if lacking := set(self.descending or [1]) - set(present):
            raise StudyError(f"the table has no duration {min(lacking)}")
        columns = {each: table[curve._replace(duration=each)]["rate"] for each in self.descending or present}
        return pd.DataFrame(columns).sort_index().loc[slice(*(self.ages or (None, None)))]


class OrderDurations(Step, DurationOrder):
    """Resolve durations that cross."""

    key: ClassVar[str] = "order_durations"
    heading: ClassVar[str] = "Crossing durations resolved"
    gives_shape: ClassVar[bool] = False
    joins: ClassVar[bool] = False

    method: Literal["minimum", "convex"] = "minimum"
    """Cap each duration by those before it, or give crossing ones their weighted mean."""
    weights: Literal["equal", "exposure"] | list[Positive] = "equal"
    """The weights of the durations in their mean."""

    def idle_keys(self) -> dict[str, str]:
        return {"weights": "`method: convex`"} if self.method == "minimum" else {}

    def uses_experience(self) -> bool:
        return self.weights == "exposure"

    def reads_events(self) -> bool:
        return False

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        grid = self.side_by_side(context.before, context.curve)
        if context.curve.duration not in grid:
            return Outcome(rates.iloc[:0])
        if self.method == "minimum":
            ordered = order_by_minimum(grid.to_numpy())
        else:
            ordered = order_by_convex_combination(grid.to_numpy(), self._weights(list(grid), context))
        own = pd.DataFrame(ordered, grid.index, grid.columns)[context.curve.duration].dropna()
        return Outcome(own[own != rates[own.index]])

    def _weights(self, durations: list[int], context: Context) -> np.ndarray:
        if self.weights == "exposure":
            experience = context.inputs.scope.curves(context.inputs.own_experience())
            curves = (context.curve._replace(duration=each) for each in durations)
            return np.array([matching_curve(experience, each, "the experience")["exposure"].sum() for each in curves])
        if self.weights != "equal" and len(self.weights) != len(durations):
            raise StudyError(f"there are {len(self.weights)} weights for {len(durations)} durations")
        return np.ones(len(durations)) if self.weights == "equal" else np.array(self.weights)


class Ultimate(Step):
    """End the select period earlier: from the duration `starts` on, take the last duration of another table."""

    key: ClassVar[str] = "ultimate"
    heading: ClassVar[str] = "Earlier ultimate duration"

    starts: Duration
    """The duration from which the other table's last one holds."""
    other: Text = Field(alias="with")
    """The table or source to take rates from."""

    def needs(self) -> Iterable[Need]:
        return [Need(self.other)]

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        if not all(curve.duration for curve in table):
            raise StudyError("ultimate: the table has no durations")
        return {curve._replace(duration=self.starts) for curve in table}

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if context.curve.duration != self.starts:
            return Outcome(rates.iloc[:0], keep=NO_AGES if (context.curve.duration or 0) > self.starts else None)
        other = matching_curve(
            context.inputs.lookup(Need(self.other)), context.curve._replace(duration=MAX_AGE), self.other
        )
        meaning = context.inputs.meanings_of(Need(self.other)).of(context.curve)
        return Outcome(other["rate"], origin=other["origin"], keep=(other.index[0], other.index[-1]), meaning=meaning)


class Trim(Step):
    """Keep only `ages`, and only cells that a life entering at `entry_age` or later can reach."""

    key: ClassVar[str] = "trim"
    heading: ClassVar[str] = "Ages limited"

    ages: Ages = (0, MAX_AGE)
    """The first and last age."""
    entry_age: Age = 0
    """Keep only the cells that a life entering at this age or later can reach."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        first = max(self.ages[0], self.entry_age + (context.curve.duration or 1) - 1)
        return Outcome(rates.iloc[:0], keep=(first, self.ages[1]))
