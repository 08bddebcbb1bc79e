"""Steps that take a curve's shape as it is and set its level."""

from collections.abc import Iterable
from dataclasses import replace
from math import fsum
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.chain_ladder import chain_ladder
from tafelwerk.actuarial.risk_groups import split_aggregate
from tafelwerk.actuarial.rounding import round_half_up
from tafelwerk.recipe.curves import Curve, Curves, age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import (
    Age,
    Ages,
    Decimals,
    Durations,
    Name,
    Number,
    Points,
    Positive,
    Sex,
    Share,
    Year,
    Years,
    problem,
)
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.scope import rates_for
from tafelwerk.recipe.steps.adjustment import scaled
from tafelwerk.recipe.steps.base import Context, Inputs, Need, Outcome, Step
from tafelwerk.recipe.steps.observed import beside_the_table


class Level(Step):
    gives_shape: ClassVar[bool] = False


class DeriveSex(Level):
    """One sex as a factor of the other: a given one, or its A/E on the other's rates."""

    key: ClassVar[str] = "derive_sex"
    heading: ClassVar[str] = "One sex from the other"

    sex: Sex
    """The sex: of a file without that column, or the only one that a step applies to."""
    origin: Sex = Field(alias="from")
    """The sex whose rates are multiplied."""
    factor: Positive | Literal["estimated"]
    """A number, or `estimated`: this sex's A/E on the other's rates."""
    decimals: Decimals | None = None
    """Round to so many decimals, half up."""

    def idle_keys(self) -> dict[str, str]:
        return {} if self.factor == "estimated" else {"decimals": "`factor: estimated`"}

    def uses_experience(self) -> bool:
        return self.factor == "estimated"

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        return [curve._replace(sex=self.sex) for curve in table if curve.sex == self.origin]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        other = matching_curve(context.before, context.curve._replace(sex=self.origin), "the table")
        fitted = self._estimate(context) if self.factor == "estimated" else {}
        own = scaled(other["rate"], fitted["factor"] if self.factor == "estimated" else self.factor)
        return Outcome(own, fitted, origin=other["origin"], keep=(other.index[0], other.index[-1]))

    def _estimate(self, context: Context) -> dict[str, float]:
        borrowed = {
            curve._replace(sex=self.sex): frame for curve, frame in context.before.items() if curve.sex == self.origin
        }
        cells = beside_the_table(replace(context, before=borrowed), None, self.duration)
        actual, expected = cells["events"] @ cells["late_claims"], cells["exposure"] @ cells["rate"]
        return _level(actual, expected, self.decimals)


def _level(actual: float, expected: float, decimals: int | None) -> dict[str, float]:
    if not (actual > 0 and expected > 0):
        raise DataError(f"A/E cannot be estimated from {actual:g} actual and {expected:g} expected events")
    return {"actual": actual, "expected": expected, "factor": round_half_up(np.array([actual / expected]), decimals)[0]}


class AgeFactor(Level):
    """A factor that is linear between `points` of [age, factor], or the ages of a `source`, and constant beyond."""

    key: ClassVar[str] = "age_factor"
    heading: ClassVar[str] = "Factor by age"

    points: Points | None = None
    """[age, factor] pairs. The factor is linear between them and constant beyond."""
    source: Name | None = None
    """A source of factors by age."""

    @model_validator(mode="after")
    def _written_or_read(self) -> Self:
        if (self.points is None) == (self.source is None):
            raise problem("give either `points` or a `source` of factors")
        return self

    def needs(self) -> Iterable[Need]:
        return [Need(self.source, "factors")] if self.source else []

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        points = np.transpose(self.points or ())
        if self.source:
            curves = context.inputs.lookup(Need(self.source, "factors"))
            served = context.curve._replace(sex="unisex") if set(curves) == {Curve("unisex")} else context.curve
            given = matching_curve(curves, served, self.source)["factor"]
            points = np.array([given.index, given])
        return Outcome((rates * np.interp(rates.index, *points)).mask(rates == 1, 1.0))


class Calibrate(Level):
    """Scale to A/E = 100 % against the table's experience."""

    key: ClassVar[str] = "calibrate"
    heading: ClassVar[str] = "Scaling to A/E = 100 %"

    ages: Ages | None = None
    """The first and last age."""
    per: Literal["table", "sex", "curve"] = "sex"
    """One factor for the table, for each sex, or for each curve."""
    or_lower_in: Durations | None = None
    """Take the A/E of these durations instead, if it is the lower one."""
    decimals: Decimals | None = None
    """Round to so many decimals, half up."""

    def uses_experience(self) -> bool:
        return True

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if (key := (self, context.curve if self.per == "curve" else context.curve.sex)) not in context.memo:
            levels = [self._estimate(context, durations) for durations in {None, self.or_lower_in}]
            context.memo[key] = min(levels, key=lambda each: (each["factor"], -each["actual"]))
        return Outcome(scaled(rates, context.memo[key]["factor"]), context.memo[key])

    def _estimate(self, context: Context, durations: tuple[int, int] | None) -> dict[str, float]:
        actual = expected = 0.0
        scope = context.inputs.scope
        scope.require_durations_of(context.before, "the table")
        for curve, frame in scope.curves(context.inputs.own_experience(), self.ages).items():
            if not self._counts(curve, context) or (
                durations and not durations[0] <= (curve.duration or 0) <= durations[1]
            ):
                continue
            table = matching_curve(context.before, curve, "the table")["rate"]
            cells = frame[frame["exposure"] > 0].loc[table.index[0] : self.ages[1] if self.ages else table.index[-1]]
            rate = rates_for(cells, cells.index.to_numpy(), table, f"the table ({curve})")
            is_used = ~np.isnan(rate)
            actual += context.late_claims(curve) * cells["events"][is_used].sum()
            expected += (cells["exposure"] * rate)[is_used].sum()
        return _level(actual, expected, self.decimals)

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
    heading: ClassVar[str] = "Risk group"

    group: Literal["high", "low"]
    """Which of the two risk groups."""
    age: Age
    """An age."""
    high_share: Share
    """The high risks' share at the starting age."""
    ratio: Annotated[Number, Field(ge=1)]
    """The high risks' rate as a multiple of the low risks'."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        aggregate = at_ages(rates, age_range((self.age, max(self.age, rates.index[-1]))), "the table")
        low, shares = split_aggregate(aggregate.to_numpy(), self.high_share, self.ratio)
        own = pd.Series(low * (self.ratio if self.group == "high" else 1), aggregate.index).mask(aggregate == 1, 1.0)
        return Outcome(own, {"final_high_share": shares[-1]}, keep=(self.age, rates.index[-1]))


class LateClaims(Level):
    """Raise the rates for claims not yet reported: by a flat `factor`, or by chain ladder."""

    key: ClassVar[str] = "late_claims"
    heading: ClassVar[str] = "Late claims"

    factor: Annotated[Number, Field(ge=1)] | None = None
    """What the rates are multiplied by."""
    triangle: Name | None = None
    """A source of kind triangle. With neither this nor a factor, the records' report dates make the triangle."""
    reported_until: Year | None = None
    """The last calendar year whose reports are in the data; by default the last with a report."""
    years: Years | None = None
    """The years of occurrence that the table rests on; by default those of its experience."""
    ages: Ages | None = None
    """The ages whose claims make the triangle; by default those of the experience."""

    @model_validator(mode="after")
    def _flat_or_estimated(self) -> Self:
        if self.factor and (self.triangle or self.reported_until or self.years or self.ages):
            raise problem("a flat `factor` takes no other parameter")
        if self.triangle and self.ages:
            raise problem("a `triangle` has no ages", "ages")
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
        if self not in context.memo:
            context.memo[self] = self._estimate(context.inputs)
        return Outcome(scaled(rates, context.memo[self]["factor"]), context.memo[self])

    def _estimate(self, inputs: Inputs) -> Figures:
        reports = inputs.rows(Need(self.triangle, "triangle")) if self.triangle else inputs.by_year
        if reports is not None and not self.triangle:
            reports = inputs.scope.cells(reports, self.ages)
        if reports is None or "report_lag" not in reports or not reports["events"].sum() > 0:
            raise DataError(
                "there are no reported claims; give a `triangle`, a `factor`, or records with a report_date"
            )
        cumulative, until = self._triangle(reports)
        factors, ultimate = chain_ladder(cumulative.to_numpy())
        by_year = pd.DataFrame({"reported": cumulative.max(axis=1), "ultimate": ultimate})
        years = self._years(reports["year"], inputs)
        totals = by_year[by_year.index.isin(years)].agg(fsum)
        if not totals["reported"] > 0:
            raise DataError("no claims are reported for these `years`")
        return {
            "factor": totals["ultimate"] / totals["reported"],
            "reported_until": until,
            "development": factors.tolist(),
            **totals.to_dict(),
            "years": years,
            "years_assumed": bool(self.triangle) and not (self.years or inputs.scope.years),
            "factor_by_year": (by_year["ultimate"] / by_year["reported"]).rename(str).to_dict(),
        }

    def _years(self, of_reports: pd.Series, inputs: Inputs) -> list[int]:
        covered = range(of_reports.min(), of_reports.max() + 1)
        if self.years:
            return [year for year in covered if self.years[0] <= year <= self.years[1]]
        if not (self.triangle and inputs.scope.years):
            return list(covered)
        if lacking := [year for year in inputs.scope.years if year not in covered]:
            raise DataError(
                f"the experience includes {lacking[0]}, which '{self.triangle}' lacks; add that year, or name `years`"
            )
        return list(inputs.scope.years)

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
