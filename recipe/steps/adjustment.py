"""Steps that set or move rates by judgement."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.rounding import as_decimal, multiply
from tafelwerk.recipe.curves import age_range, at_ages
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.model import MAX_AGE, Age, Ages, Positive, Share, Text, Whole, problem
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Step


def within(rates: pd.Series, ages: tuple[int, int] | None) -> pd.Series:
    part = rates if ages is None else rates.loc[ages[0] : ages[1]]
    if part.empty:
        raise StudyError(f"the table has no rate at ages {list(ages or ())}")
    return part


def scaled(rates: pd.Series, factor: float) -> pd.Series:
    """rates × factor. A closing rate of 1 stays 1: it ends the table and has no level to move."""
    return pd.Series(multiply(rates.to_numpy(), as_decimal(factor)), rates.index).mask(rates == 1, 1.0)


class Scale(Step):
    """Multiply the rates by a factor."""

    key: ClassVar[str] = "scale"
    heading: ClassVar[str] = "Scaling"
    gives_shape: ClassVar[bool] = False

    factor: Positive
    """What the rates are multiplied by."""
    ages: Ages | None = None
    """The first and last age."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        return Outcome(scaled(within(rates, self.ages), self.factor))


class ShiftAges(Step):
    """Each age takes the rate of the age that is `by` years higher (Altersverschiebung)."""

    key: ClassVar[str] = "shift_ages"
    heading: ClassVar[str] = "Ages shifted"
    gives_shape: ClassVar[bool] = False

    by: Annotated[Whole, Field(ge=-50, le=50)]
    """Each age takes the rate of the age that is so many years higher."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        own = context.before[context.curve]
        moved = own.set_axis(own.index - self.by).loc[0:MAX_AGE]
        if moved.empty:
            raise StudyError("no age is left")
        return Outcome(
            moved["rate"], origin=moved["origin"], segment=moved["segment"], keep=(moved.index[0], moved.index[-1])
        )


class Close(Step):
    """End the table at `age` (Endalter); later ages go."""

    key: ClassVar[str] = "close"
    heading: ClassVar[str] = "Closing age"

    age: Age
    """An age."""
    rate: Share = 1.0
    """A rate, as 0.25 for 25 %."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        return Outcome(pd.Series([self.rate], [self.age]), keep=(0, self.age))


class Monotonise(Step):
    """Make rates monotone in age, by raising those that are too low or lowering those that are too high."""

    key: ClassVar[str] = "monotonise"
    heading: ClassVar[str] = "Made monotone"

    direction: Literal["increasing", "decreasing"] = "increasing"
    """Whether the rates rise or fall with age."""
    by: Literal["raising", "lowering"] = "raising"
    """Raise the rates that are too low, or lower those that are too high."""
    ages: Ages | None = None
    """The first and last age."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        part = within(rates, self.ages)
        part = part[part.index.isin(context.below_closing().index)]
        forward = (self.direction == "increasing") == (self.by == "raising")
        ordered = part if forward else part[::-1]
        monotone = (ordered.cummax() if self.by == "raising" else ordered.cummin()).sort_index()
        return Outcome(monotone[monotone != part])


class Bound(Step):
    """Keep the rates at most, or at least, those of another table or a number."""

    key: ClassVar[str] = "bound"
    heading: ClassVar[str] = "Bounds"
    joins: ClassVar[bool] = False

    at_most: Share | Text | None = None
    """Rates, or a number, that the table must not exceed."""
    at_least: Share | Text | None = None
    """Rates, or a number, that the table must not fall below."""
    ages: Ages | None = None
    """The first and last age."""

    @model_validator(mode="after")
    def _has_a_side(self) -> Self:
        if self.at_most is None and self.at_least is None:
            raise problem("give `at_most`, `at_least` or both")
        return self

    def needs(self) -> Iterable[Need]:
        return [Need(side) for side in (self.at_least, self.at_most) if isinstance(side, str)]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        part = within(rates, self.ages)
        part = part[part.index.isin(context.below_closing().index)]
        lowest, highest = (
            self._side(self.at_least, -np.inf, part, context),
            self._side(self.at_most, np.inf, part, context),
        )
        for age in part.index[lowest > highest]:
            raise StudyError(f"at age {age}, `at_least` lies above `at_most`")
        bounded = part.clip(lowest, highest)
        return Outcome(bounded[(bounded != part) & part.notna()])

    @staticmethod
    def _side(side: float | str | None, otherwise: float, rates: pd.Series, context: Context) -> pd.Series:
        if isinstance(side, str):
            return at_ages(context.other(side)["rate"], rates.index.to_numpy(), f"'{side}'")
        return pd.Series(otherwise if side is None else side, rates.index)


class Override(Step):
    """Replace cells of the table. It takes a reason, because nothing else explains the number."""

    key: ClassVar[str] = "override"
    heading: ClassVar[str] = "Cells set by judgement"

    age: Age | None = None
    """An age."""
    ages: Ages | None = None
    """The first and last age."""
    rate: Share
    """A rate, as 0.25 for 25 %."""
    reason: Text
    """Why. It reaches the lineage and the report."""

    @model_validator(mode="after")
    def _has_ages(self) -> Self:
        if (self.age is None) == (self.ages is None):
            raise problem("give either `age` or `ages`")
        return self

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages = age_range(self.ages or (self.age or 0, self.age or 0))
        at_ages(pd.Series(0.0, rates.index), ages, "the table")
        return Outcome(pd.Series(self.rate, ages))
