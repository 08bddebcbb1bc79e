"""Steps that take a curve's shape as it is and set its level."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.chain_ladder import chain_ladder
from tafelwerk.actuarial.risk_groups import split_aggregate
from tafelwerk.actuarial.rounding import round_half_up
from tafelwerk.recipe.curves import Curve, Curves, age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import Age, Ages, Decimals, Name, Number, Points, Positive, Sex, Share, Year, Years, problem
from tafelwerk.recipe.steps.adjustment import scaled
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Step


class Level(Step):
    gives_shape: ClassVar[bool] = False


class DeriveSex(Level):
    """One sex as a factor of the other."""

    key: ClassVar[str] = "derive_sex"

    sex: Sex
    origin: Sex = Field(alias="from")
    factor: Positive

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        return [curve._replace(sex=self.sex) for curve in table if curve.sex == self.origin]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        other = matching_curve(context.before, context.curve._replace(sex=self.origin), "the table")
        return Outcome(
            scaled(other["rate"], self.factor), origin=other["origin"], keep=(other.index[0], other.index[-1])
        )


class AgeFactor(Level):
    """A factor that is linear between `points` of [age, factor], and constant beyond them."""

    key: ClassVar[str] = "age_factor"

    points: Points

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        factors = np.interp(rates.index, *np.transpose(self.points))
        return Outcome((rates * factors).mask(rates == 1, 1.0))


class Calibrate(Level):
    """Scale to A/E = 100 % against the table's experience."""

    key: ClassVar[str] = "calibrate"

    ages: Ages | None = None
    per: Literal["table", "sex", "curve"] = "sex"
    decimals: Decimals | None = None

    def uses_experience(self) -> bool:
        return True

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        actual = expected = 0.0
        for curve, frame in context.inputs.own_experience().items():
            if not self._counts(curve, context):
                continue
            table = matching_curve(context.before, curve, "the table")["rate"]
            first, last = self.ages or (table.index[0], table.index[-1])
            cells = frame[frame["exposure"] > 0].loc[max(first, table.index[0]) : last]
            actual += cells["events"].sum()
            expected += (cells["exposure"] * at_ages(table, cells.index.to_numpy(), f"the table ({curve})")).sum()
        if not (actual > 0 and expected > 0):
            raise DataError(f"A/E cannot be estimated from {actual:g} actual and {expected:g} expected events")
        factor = round_half_up(np.array([actual / expected]), self.decimals)[0]
        return Outcome(scaled(rates, factor), {"actual": actual, "expected": expected, "factor": factor})

    def _counts(self, curve: Curve, context: Context) -> bool:
        if self.duration and not self.duration[0] <= (curve.duration or 0) <= self.duration[1]:
            return False
        if self.per == "curve":
            return (
                curve.sex == context.curve.sex
                and matching_curve(context.before, curve, "the table") is context.before[context.curve]
            )
        return curve.sex == context.curve.sex or (self.per == "table" and self.sex is None)


class RiskGroup(Level):
    """One of two risk groups within an aggregate table; the table then starts at `age`."""

    key: ClassVar[str] = "risk_group"

    group: Literal["high", "low"]
    age: Age
    high_share: Share
    ratio: Annotated[Number, Field(ge=1)]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        aggregate = at_ages(rates, age_range((self.age, max(self.age, rates.index[-1]))), "the table")
        low, shares = split_aggregate(aggregate.to_numpy(), self.high_share, self.ratio)
        own = pd.Series(low * (self.ratio if self.group == "high" else 1), aggregate.index).mask(aggregate == 1, 1.0)
        return Outcome(own, {"final_high_share": shares[-1]}, keep=(self.age, rates.index[-1]))


class LateClaims(Level):
    """Raise the rates for claims not yet reported: by a flat `factor`, or by chain ladder."""

    key: ClassVar[str] = "late_claims"

    factor: Annotated[Number, Field(ge=1)] | None = None
    triangle: Name | None = None
    """A source of that kind. With neither this nor a factor, the records' report dates make the triangle."""
    reported_until: Year | None = None
    """The last calendar year whose reports are in the data; by default the last with a report."""
    years: Years | None = None
    """The years of occurrence that the table rests on; by default all."""

    @model_validator(mode="after")
    def _flat_or_estimated(self) -> Self:
        if self.factor and (self.triangle or self.reported_until or self.years):
            raise problem("a flat `factor` takes no other parameter")
        return self

    def needs(self) -> Iterable[Need]:
        return [Need(self.triangle, "triangle")] if self.triangle else []

    def uses_experience(self) -> bool:
        return not (self.factor or self.triangle)

    def wanted_columns(self) -> set[str]:
        return {"year", "report_date"} if self.uses_experience() else set()

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if self.factor:
            return Outcome(scaled(rates, self.factor))
        reports = context.inputs.rows(Need(self.triangle, "triangle")) if self.triangle else context.inputs.by_year
        if reports is None or "report_lag" not in reports or not reports["events"].sum() > 0:
            raise DataError(
                "there are no reported claims; give a `triangle`, a `factor`, or records with a report_date"
            )
        cumulative, until = self._triangle(reports)
        factors, ultimate = chain_ladder(cumulative.to_numpy())
        years = pd.DataFrame({"reported": cumulative.max(axis=1), "ultimate": ultimate}).loc[
            slice(*(self.years or (None, None)))
        ]
        if not years["reported"].sum() > 0:
            raise DataError("no claims are reported for these `years`")
        factor = years["ultimate"].sum() / years["reported"].sum()
        fitted = {"factor": factor, "reported_until": until, "development": factors.tolist(), **years.sum().to_dict()}
        return Outcome(scaled(rates, factor), fitted)

    def _triangle(self, reports: pd.DataFrame) -> tuple[pd.DataFrame, int]:
        counts = (
            reports[reports["events"] > 0].astype({"report_lag": int}).groupby(["year", "report_lag"])["events"].sum()
        )
        latest = max(year + lag for year, lag in counts.index)
        until = self.reported_until or latest
        if latest > until:
            raise DataError(f"there are reports from {latest}, after `reported_until`")
        first = counts.index[0][0]
        grid = counts.unstack(fill_value=0).reindex(columns=range(until - first + 1), fill_value=0).astype(float)
        return grid.cumsum(axis=1).mask(np.add.outer(grid.index, grid.columns) > until), until
