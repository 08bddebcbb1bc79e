"""Steps that give a table a further axis: birth years, or years of selection."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.graduation import whittaker_henderson
from tafelwerk.actuarial.mixing import mix
from tafelwerk.actuarial.trend import estimate_trend, improvement, with_margin
from tafelwerk.recipe.curves import Curve, Curves, age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import StudyError, blame
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import Ages, Model, Name, Number, Positive, Share, Whole, Year, Years, problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.adjustment import scaled
from tafelwerk.recipe.steps.base import NO_AGES, Context, Need, Outcome, Step

Span = Annotated[Whole, Field(ge=0, le=300)]


class EstimatedTrend(Model):
    """Log-linear regression over period tables, age by age. Outside `ages` the nearest estimate holds."""

    periods: Name
    """A source of period tables."""
    years: Years | None = None
    """The first and last calendar year."""
    ages: Ages | None = None
    """The first and last age."""
    smoothing: Positive | None = None
    """λ: the larger, the smoother. For a graduation, auto chooses it."""

    def of(self, periods: pd.DataFrame) -> pd.Series:
        first, last = self.years or (0, 9999)
        chosen = periods[periods["period"].between(first, last)]
        ages = age_range(self.ages or (periods.index[0], periods.index[-1]))
        trend = np.empty(len(ages))
        for position, age in enumerate(ages):
            rows = chosen[chosen.index == age].sort_values("period")
            with blame(f"'{self.periods}', age {age}"):
                trend[position] = estimate_trend(rows["period"].to_numpy(), rows["rate"].to_numpy())
        return pd.Series(
            whittaker_henderson(trend, np.ones(len(ages)), 2, self.smoothing) if self.smoothing else trend, ages
        )


Trend = Name | Annotated[Number, Field(gt=-0.5, lt=0.5)] | EstimatedTrend


class Generation(Step):
    """From a base table and a trend, a table for each year of birth (Generationentafel)."""

    key: ClassVar[str] = "generation"
    heading: ClassVar[str] = "Trend by year of birth"
    gives_shape: ClassVar[bool] = False

    base_year: Year | None = None
    """The calendar year of the base table; by default the middle of the years that the table stands for."""
    birth_years: Years
    """The first and last year of birth."""
    every: Annotated[Whole, Field(ge=1)] = 1
    """The years between two years of birth."""
    trend: Trend
    """The yearly improvement F: a number, a source, or a regression over period tables."""
    target_trend: Trend | None = None
    """The trend after the damping."""
    damping: tuple[Span, Span] | None = None
    """Years after the base year: the start trend holds up to the first, the target trend after the second."""
    margin: Annotated[Number, Field(gt=-0.1, lt=0.1)] = 0.0
    """Added to the yearly improvement."""
    forward_only: bool = False
    """No trend before the base year."""
    male_share: Share | None = None
    """The share of men at which the trends of both sexes are mixed, for a unisex base table."""

    @model_validator(mode="after")
    def _damped_towards_a_target(self) -> Self:
        if (self.target_trend is None) != (self.damping is None):
            raise problem("`target_trend` and `damping` go together")
        if self.damping and self.damping[0] >= self.damping[1]:
            raise problem("damping must end after it starts", "damping")
        return self

    def needs(self) -> Iterable[Need]:
        for trend in (self.trend, self.target_trend):
            if isinstance(trend, str | EstimatedTrend):
                yield Need(trend, "trend") if isinstance(trend, str) else Need(trend.periods, "periods")

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        if any(curve.birth_year for curve in table):
            raise StudyError("generation: the table has birth years already")
        if self.sex or self.duration:
            raise StudyError("generation: it applies to the whole table, so it takes no `sex` or `duration`")
        years = range(self.birth_years[0], self.birth_years[1] + 1, self.every)
        return [curve._replace(birth_year=year) for curve in table for year in years]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if context.curve.birth_year is None:
            return Outcome(rates.iloc[:0], keep=NO_AGES)
        base = context.before[context.curve._replace(birth_year=None)]
        middle, doubts = self._middle_year(context)
        is_open = base["rate"] < 1
        ages = base.index[is_open].to_numpy()
        start = self._trend(self.trend, ages, context)
        target = start if self.target_trend is None else self._trend(self.target_trend, ages, context)
        years = context.curve.birth_year + ages - (self.base_year or middle)
        exponent = improvement(years.clip(min=0) if self.forward_only else years, start, target, self.damping)
        factors = pd.Series(np.exp(-exponent), ages).reindex(base.index, fill_value=1.0)
        fitted: Figures = {}
        if context.curve.birth_year == self.birth_years[0]:
            fitted = {
                **({} if self.base_year else {"base_year": middle}),
                "first_age": ages[0],
                "trend": start.tolist(),
                "target_trend": target.tolist() if self.damping else None,
            }
        return Outcome(base["rate"] * factors, fitted, origin=base["origin"], segment=base["segment"], doubts=doubts)

    def _middle_year(self, context: Context) -> tuple[float, list[Message]]:
        """Of the years that the base table stands for, and a doubt if `base_year` is another."""
        period, middle = context.meaning.period, context.meaning.middle_year()
        if period is None or middle is None:
            if self.base_year is None:
                raise StudyError(
                    "the years that the table stands for are not known; give `base_year`, or its source a `period`"
                )
            return self.base_year, []
        if self.base_year is None or abs(self.base_year - middle) <= 0.5:
            return middle, []
        doubt = Message(
            "the table stands for {first} to {last}, but `base_year` is {year}; leave it out, and it follows the table",
            first=str(period[0]),
            last=str(period[1]),
            year=str(self.base_year),
        )
        return middle, [doubt]

    def _trend(self, trend: Trend, ages: np.ndarray, context: Context) -> Floats:
        if self.male_share is None or context.curve.sex != "unisex":
            return with_margin(_read_trend(trend, context.curve.sex, ages, context), self.margin)
        male, female = (_read_trend(trend, sex, ages, context) for sex in ("male", "female"))
        return with_margin(mix(self.male_share, male, female), self.margin)


def _read_trend(trend: Trend, sex: str, ages: np.ndarray, context: Context) -> Floats:
    if isinstance(trend, str):
        given = matching_curve(context.inputs.lookup(Need(trend, "trend")), Curve(sex), trend)
        if "is_fitted" in given:  # beyond the ages of a fit, the nearest estimate holds
            return np.interp(ages, given.index, given["trend"])
        return at_ages(given["trend"], ages, f"'{trend}'").to_numpy()
    if isinstance(trend, EstimatedTrend):
        if (trend, sex) not in context.memo:
            periods = context.inputs.lookup(Need(trend.periods, "periods"))
            context.memo[trend, sex] = trend.of(matching_curve(periods, Curve(sex), trend.periods))
        estimate = context.memo[trend, sex]
        return np.interp(ages, estimate.index, estimate)
    return np.full(len(ages), trend)


class Selection(Step):
    """A select table from an ultimate one: a factor for each of the first years (Selektionsfaktoren)."""

    key: ClassVar[str] = "selection"
    heading: ClassVar[str] = "Selection factors"
    gives_shape: ClassVar[bool] = False

    factors: Annotated[list[Positive], Field(min_length=1, max_length=50)]
    """A factor for each of the first years."""

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        if any(curve.duration for curve in table) or self.sex or self.duration:
            raise StudyError("selection: it applies to the whole of a table without durations")
        return [curve._replace(duration=duration) for curve in table for duration in range(1, len(self.factors) + 2)]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if context.curve.duration is None:
            return Outcome(rates.iloc[:0], keep=NO_AGES)
        if max(curve.duration or 0 for curve in context.after) != len(self.factors) + 1:
            raise StudyError("give each sex as many factors")
        base = context.before[context.curve._replace(duration=None)]
        factor = [*self.factors, 1.0][context.curve.duration - 1]
        return Outcome(scaled(base["rate"], factor), origin=base["origin"], segment=base["segment"])
