"""Steps that fill ages without a law: interpolation, constant continuation, blending."""

from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.interpolation import monotone_cubic
from tafelwerk.recipe.curves import age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE, Age, Ages, Duration, Durations, Model, Positive, Share, problem
from tafelwerk.recipe.steps.base import Context, Outcome, Phase, Step


class Knot(Model):
    """A further knot: a given `rate`, the rate of the age `like`, or the `line` through two ages at the age `at`."""

    age: Age
    """An age."""
    rate: Share | None = None
    """A rate, as 0.25 for 25 %."""
    like: Age | None = None
    """Take the rate of this age."""
    line: Ages | None = None
    """Take the straight line through the rates of these two ages."""
    at: Age | None = None
    """Read the line at this age."""
    factor: Positive = 1.0
    """What the rates are multiplied by."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(each is not None for each in (self.rate, self.like, self.line)) != 1:
            raise problem("give one of `rate`, `like` or `line`")
        if (self.at is not None and not self.line) or (self.line and self.line[0] == self.line[1]):
            raise problem("`at` goes with a `line` through two different ages")
        return self

    def value(self, rates: pd.Series) -> float:
        if self.rate is not None:
            return self.factor * self.rate
        known = at_ages(rates, np.array(self.line or [self.like]), "the table").to_numpy()
        if self.line is None:
            return self.factor * known[0]
        at = self.age if self.at is None else self.at
        return self.factor * (known[0] + (known[1] - known[0]) * (at - self.line[0]) / (self.line[1] - self.line[0]))


class Interpolate(Step):
    """PCHIP through the table's rates, each age band standing at its middle. An open band has none, and is left out."""

    key: ClassVar[str] = "interpolate"
    heading: ClassVar[str] = "Interpolation"
    phase: ClassVar[Phase] = "extrapolated"

    knots: list[Knot] = Field(default_factory=list)
    """Further points for the curve to pass through."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        rates = rates.dropna().drop(context.open_bands(), errors="ignore")
        known = pd.Series(rates.to_numpy(), rates.index + context.band_offsets(rates.index))
        knots = pd.concat(
            [
                known,
                pd.Series([each.value(rates) for each in self.knots], [each.age for each in self.knots], dtype=float),
            ]
        ).sort_index()
        positions = knots.index.to_numpy(dtype=float)
        ages = np.arange(np.ceil(positions.min(initial=MAX_AGE)), np.floor(positions.max(initial=0)) + 1).astype(
            np.int64
        )
        values = monotone_cubic(positions, knots.to_numpy(), ages)
        return Outcome(
            pd.Series(values, ages), {"knots": np.column_stack([positions, knots]).tolist()}, keep=(ages[0], ages[-1])
        )


class Continue(Step):
    """One rate for all of `ages`: a given one, that of the age `like`, or the `crude` rate of an age band."""

    key: ClassVar[str] = "continue"
    heading: ClassVar[str] = "Constant continuation"
    phase: ClassVar[Phase] = "extrapolated"

    ages: Ages
    """The first and last age."""
    rate: Share | None = None
    """A rate, as 0.25 for 25 %."""
    like: Age | None = None
    """Take the rate of this age."""
    like_duration: Duration | None = None
    """Take that age's rate from this duration."""
    crude: Ages | None = None
    """Take the crude rate of these ages."""
    crude_durations: Durations | None = None
    """Pool these durations for the crude rate."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(each is not None for each in (self.rate, self.like, self.crude)) != 1:
            raise problem("give one of `rate`, `like` (an age) or `crude` (an age band)")
        if (self.like_duration and self.like is None) or (self.crude_durations and not self.crude):
            raise problem("`like_duration` goes with `like`, and `crude_durations` with `crude`")
        return self

    def uses_experience(self) -> bool:
        return self.crude is not None

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        rate = self.rate
        if self.like is not None:
            other = context.curve._replace(duration=self.like_duration or context.curve.duration)
            rate = at_ages(
                matching_curve(context.before, other, "the table")["rate"], np.array([self.like]), "the table"
            ).iloc[0]
        elif self.crude:
            rate = self._crude_rate(self.crude, context)
        return Outcome(pd.Series(rate, age_range(self.ages)), {"rate": rate})

    def _crude_rate(self, band: tuple[int, int], context: Context) -> float:
        frames = [context.experience()]
        if self.crude_durations:
            first, last = self.crude_durations
            experience = context.inputs.own_experience().items()
            frames += [
                frame
                for curve, frame in experience
                if curve.sex == context.curve.sex and first <= (curve.duration or 0) <= last
            ]
            frames = frames[1:]
        exposure, events = (
            sum(frame[name].loc[band[0] : band[1]].sum() for frame in frames) for name in ("exposure", "events")
        )
        if not exposure > 0:
            raise DataError(f"there is no exposure at ages {band[0]}-{band[1]}")
        return context.late_claims() * events / exposure


class Blend(Step):
    """A straight line between the rates at two ages (Überleitung)."""

    key: ClassVar[str] = "blend"
    heading: ClassVar[str] = "Linear blending"
    phase: ClassVar[Phase] = "extrapolated"

    between: Ages
    """The two ages that the straight line joins."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages = age_range(self.between)[1:-1]
        return Outcome(
            pd.Series(np.interp(ages, self.between, at_ages(rates, np.array(self.between), "the table")), ages)
        )
