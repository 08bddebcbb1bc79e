"""The step that adds the claims which have happened but are not yet reported (Spätschäden)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from math import fsum
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.chain_ladder import chain_ladder
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import (
    Ages,
    Name,
    Number,
    Year,
    Years,
    problem,
)
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.reports import Reports
from tafelwerk.recipe.steps.adjustment import scaled
from tafelwerk.recipe.steps.base import Context, Inputs, Need, Outcome, Step

_SURELY_MORE = 20
"""Where so many reports are expected, two or three are no chance."""


class LateClaims(Step):
    """Raise the rates for claims not yet reported: by a flat `factor`, or by chain ladder."""

    key: ClassVar[str] = "late_claims"
    follows_the_events: ClassVar[bool] = True
    heading: ClassVar[str] = "Late claims"
    gives_shape: ClassVar[bool] = False

    factor: Annotated[Number, Field(ge=1)] | None = None
    """What the rates are multiplied by."""
    triangle: Name | None = None
    """A source of kind triangle. With neither this nor a factor, the records' report dates make the triangle."""
    reported_until: Year | date | None = None
    """The last year, or for records the last day, whose reports are in the data; by default the last report's."""
    years: Years | None = None
    """The years of occurrence that the table rests on; by default those of its experience."""
    ages: Ages | None = None
    """The ages whose claims make a yearly triangle of the table's own; by default all the source's claims count."""

    @model_validator(mode="after")
    def _flat_or_estimated(self) -> Self:
        if self.factor and (self.triangle or self.reported_until or self.years or self.ages):
            raise problem("a flat `factor` takes no other parameter")
        if self.triangle and self.ages:
            raise problem("a `triangle` has no ages", "ages")
        if isinstance(self.reported_until, date) and (self.triangle or self.ages):
            raise problem("a `triangle` and `ages` go by whole years; for a day, leave them out", "reported_until")
        return self

    def needs(self) -> Iterable[Need]:
        return [Need(self.triangle, "triangle")] if self.triangle else []

    def uses_experience(self) -> bool:
        return not (self.factor or self.triangle)

    def wanted_columns(self) -> set[str]:
        return {"year", "report_date"} if self.uses_experience() else set()

    def reads_events(self) -> bool:
        """It reads when the claims were reported, and not how many there are."""
        return False

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        meaning = replace(context.meaning, late_claims=True)
        doubts = (
            [Message("the rates have their late claims already; remove this step")]
            if context.meaning.late_claims
            else []
        )
        if self.factor:
            return Outcome(scaled(rates, self.factor), meaning=meaning, doubts=doubts)
        if meaning.is_one_year_of(context.inputs.observed) and not self.years:
            raise StudyError(
                "the table was fitted year by year, and took the claims missing in the last years for a trend; "
                "make `late_claims` the table's first step"
            )
        if self not in context.memo:
            context.memo[self] = self._estimate(context.inputs)
            context.memo[self, "doubts"] = list(self._doubts(context.memo[self], context.inputs))
        doubts += context.memo[self, "doubts"]
        return Outcome(scaled(rates, context.memo[self]["factor"]), context.memo[self], meaning=meaning, doubts=doubts)

    def _doubts(self, fitted: Figures, inputs: Inputs) -> Iterator[Message]:
        """Whether the reports really go on until the day or the year that is taken for their last."""
        if self.triangle or not inputs.reports or inputs.is_trial:
            return
        until = fitted["reported_until"]
        until = date(until, 12, 31) if self.ages else date.fromisoformat(until)
        if inputs.reports.last_report() > until or inputs.reports.most_expected_at_the_end(until) < _SURELY_MORE:
            return
        if self.ages:
            yield Message("the reports of {year} stop early; leave out `ages`, to go by the day", year=str(until.year))
        else:
            yield Message(
                "the reports of a file stop well before {day}, so the late claims are too few; correct a stray "
                "report date or `reported_until`, or deliver all files up to one day",
                day=until,
            )

    def _estimate(self, inputs: Inputs) -> Figures:
        if inputs.reports and not (self.triangle or self.ages):
            return self._to_the_day(inputs.reports, inputs)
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
            "last_development": float(factors[-1]) if len(factors) else None,
            **totals.to_dict(),
            "years": years,
            "years_assumed": bool(self.triangle) and not (self.years or inputs.scope.years),
            "factor_by_year": (by_year["ultimate"] / by_year["reported"]).rename(str).to_dict(),
        }

    def _to_the_day(self, reports: Reports, inputs: Inputs) -> Figures:
        """The delays are the whole source's, so that all its tables agree; the events of each year are the table's."""
        until, latest = self.reported_until, reports.last_report()
        until = date(until, 12, 31) if isinstance(until, int) else until or max(latest, reports.window[1])
        if latest > until:
            raise DataError(f"there is a report on {latest}, after `reported_until`; correct the one or the other")
        assert inputs.by_year is not None
        cells, delays = inputs.scope.cells(inputs.by_year), reports.delays(until)
        years = self._years(cells["year"], inputs)
        reported = cells.groupby("year")["events"].sum().reindex(years, fill_value=0.0)
        if not reported.sum() > 0:
            raise DataError("no claims are reported for these `years`")
        horizons = [reports.horizons(year, until) for year in years]
        complete = pd.Series([delays.completeness(own).mean() for own in horizons], years)
        for year in complete.index[complete == 0]:
            raise DataError(f"no claim of {year} can have been reported yet; end the window before that year")
        ultimate, days = reported / complete, [len(own) for own in horizons]
        weights = np.repeat((ultimate / complete / days).to_numpy() / reported.sum(), days)
        within = delays.reported_within
        late_in_the_run_off = within[len(within) * 2 // 3]
        return {
            "factor": ultimate.sum() / reported.sum(),
            "standard_error": delays.standard_error(np.concatenate(horizons), weights),
            "reported_until": str(until),
            "last_development": 1 / late_in_the_run_off if late_in_the_run_off else None,
            "reported": reported.sum(),
            "ultimate": ultimate.sum(),
            "years": years,
            "years_assumed": False,
            "factor_by_year": (1 / complete).rename(str).to_dict(),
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
        until = self.reported_until.year if isinstance(self.reported_until, date) else self.reported_until or latest
        if latest > until:
            raise DataError(f"there are reports from {latest}, after `reported_until`")
        first = counts.index[0][0]
        grid = counts.unstack(fill_value=0).reindex(columns=range(until - first + 1), fill_value=0).astype(float)
        return grid.cumsum(axis=1).mask(np.add.outer(grid.index, grid.columns) > until), until
