"""The step from deaths and exposure by year to a generation table."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.projection import cohort_path, projected_rates, refits, walk_of
from tafelwerk.actuarial.trend_models import Design, TrendFit
from tafelwerk.recipe.curves import Curve, Curves
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import Ages, Number, Share, Whole, Year, Years, problem
from tafelwerk.recipe.plots import Plot, Projection
from tafelwerk.recipe.records import CurveRecord, Figures, StepRecord
from tafelwerk.recipe.steps.base import NO_AGES, Applied, Context, Outcome, Phase, Step
from tafelwerk.recipe.trends import MOST_DRAWN_CELLS, Draws, ModelName, Seed, design_of, surface_of

TREND_YEARS = 20
"""The trend that `generation` takes is the mean over so many projected years."""
_FAN = (0.05, 0.25, 0.5, 0.75, 0.95)
_FAN_YEARS = 40


def _by_single_years(given: Any) -> Any:
    """A key may be a year, also as text, or a range such as 2020-2022."""
    if not isinstance(given, dict):
        return given
    weights: dict[int, Any] = {}
    for key, weight in given.items():
        span = re.fullmatch(r"(\d{4})(?: *- *(\d{4}))?", str(key))
        years = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        if not years or any(year in weights for year in years):
            raise problem(f"'{key}' is not a further year, or range of years such as 2020-2022", key)
        weights |= dict.fromkeys(years, weight)
    return weights


class Project(Step):
    """Fit a trend model to the experience by year, and project it to a table for each year of birth."""

    key: ClassVar[str] = "project"
    heading: ClassVar[str] = "Trend model"
    phase: ClassVar[Phase] = "extrapolated"
    gives_trend: ClassVar[bool] = True

    model: ModelName = "lee_carter"
    """The trend model."""
    birth_years: Years
    """The first and last year of birth."""
    every: Annotated[Whole, Field(ge=1)] = 1
    """The years between two years of birth."""
    ages: Ages | None = None
    """The first and last age."""
    years: Years | None = None
    """The years to fit to."""
    year_weights: Annotated[dict[Year, Share], BeforeValidator(_by_single_years)] = Field(default_factory=dict)
    """Calendar years that count less, each with a weight from 0 to 1."""
    likelihood: Literal["poisson", "binomial"] | None = None
    """Poisson on central exposure, or binomial on initial exposure."""
    clipped_cohorts: Annotated[Whole, Field(ge=0, le=20)] | None = None
    """So many of the oldest and of the youngest birth years are left out of the fit."""
    quantile: Annotated[Number, Field(ge=0.001, le=0.999)] | None = None
    """Take this quantile of the projected rates in place of the central path."""
    draws: Draws = 500
    """How many random draws."""
    seed: Seed = 1
    """The seed of the random draws."""

    def uses_experience(self) -> bool:
        return True

    def wanted_columns(self) -> set[str]:
        return {"year"}

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        if self.sex or any(curve.duration or curve.birth_year for curve in table):
            raise StudyError("project: it applies to the whole of a table by sex and age; set `durations: pooled`")
        years = range(self.birth_years[0], self.birth_years[1] + 1, self.every)
        return [curve._replace(birth_year=year) for curve in table for year in years]

    @classmethod
    def plots(cls, applied: Applied) -> dict[str, Plot]:
        return {"projection": Projection(applied.records)}

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        sex, born = context.curve.sex, context.curve.birth_year
        if born is None:
            context.require_raw_counts(rates, "a trend model")
            context.memo[sex] = self._project(context)
            return Outcome(rates.iloc[:0], keep=NO_AGES)
        fit, table, fitted = context.memo[sex]
        ages, columns = fit.surface.ages, born + fit.surface.ages - fit.surface.years[0]
        if columns[-1] < 0:
            raise DataError(f"those born in {born} were past these ages in the first year, {fit.surface.years[0]}")
        own = pd.Series(table[np.flatnonzero(columns >= 0), columns[columns >= 0]], ages[columns >= 0])
        return Outcome(own, fitted if born == self.birth_years[0] else {})

    def _project(self, context: Context) -> tuple[TrendFit, Floats, Figures]:
        """The fit; q by age and year; and what the lineage records."""
        cells = context.inputs.by_year
        assert cells is not None
        cells = context.inputs.scope.cells(cells[cells["sex"] == context.curve.sex], self.ages)
        design = design_of(
            self.model, surface_of(cells, self.years, self.year_weights), self.likelihood, self.clipped_cohorts
        )
        fit = design.fit()
        surface, jump_off = fit.surface, int(fit.terms.years[-1])
        last_year = max(self.birth_years[1] + int(surface.ages[-1]), jump_off + _FAN_YEARS)
        table = projected_rates(fit, last_year)
        if context.inputs.is_trial and self.quantile is None:
            return fit, table, {}
        drawn, by_period = self._drawn(design, fit, last_year, context)
        shown, now = len(surface.ages) // 2, jump_off - surface.years[0]
        fan = np.quantile(drawn[:, shown, : now + _FAN_YEARS + 1], _FAN, axis=0)
        period = projected_rates(fit, jump_off + TREND_YEARS, with_cohorts=False)
        later = period[:, -1] if self.quantile is None else np.quantile(by_period, self.quantile, axis=0)
        if self.quantile is not None:
            table[:, now + 1 :] = np.quantile(drawn[:, :, now + 1 :], self.quantile, axis=0, overwrite_input=True)
        observed = surface.events[shown] / np.where(surface.exposure[shown] > 0, surface.exposure[shown], np.nan)
        details = {
            "terms": _terms(fit, last_year) | {"trend": np.log(period[:, now] / later) / TREND_YEARS},
            "fan": {"age": surface.ages[shown], "quantiles": fan, "observed": -np.expm1(-observed)},
            "residuals": np.round(fit.residuals(), 2),
        }
        return fit, table, _summary(fit) | {"details": details}

    def _drawn(self, design: Design, fit: TrendFit, last_year: int, context: Context) -> tuple[np.ndarray, Floats]:
        """Paths by draw, age and year; and by draw and age the rates after `TREND_YEARS`, without the cohort term.

        A quantile is published, so its paths each come from a new fit. For the plot alone, one fit serves all.
        """
        random, ages = np.random.default_rng(self.seed), len(fit.surface.ages)
        shape = self.draws, ages, last_year - int(fit.surface.years[0]) + 1
        if np.prod(shape) > MOST_DRAWN_CELLS:
            raise StudyError(f"draws × ages × years is limited to {MOST_DRAWN_CELLS:,}; take fewer of one")
        drawn, by_period, count = np.empty(shape, np.float32), np.empty(shape[:2]), 0
        fits = refits(design, fit, self.draws, random, context.inputs.say) if self.quantile else [fit] * self.draws
        for each in fits:
            with suppress(MethodError):  # a redrawn cohort term may fail to settle
                drawn[count] = projected_rates(each, last_year, random)
                by_period[count] = projected_rates(each, fit.terms.years[-1] + TREND_YEARS, random, False)[:, -1]
                count += 1
        if count < 0.99 * self.draws:
            raise DataError(
                f"the cohort term does not settle in {self.draws - count} of {self.draws} draws; choose another model"
            )
        return drawn[:count], by_period[:count]


def _summary(fit: TrendFit) -> Figures:
    walk, surface = walk_of(fit), fit.surface
    return {
        "likelihood": fit.fit.counts.likelihood,
        "ages": surface.ages[[0, -1]].tolist(),
        "years": fit.terms.years[[0, -1]].tolist(),
        "cells": int(fit.used.sum()),
        "effective_parameters": fit.parameter_count,
        "deviance": fit.fit.deviance,
        "aic": fit.aic,
        "drift": walk.drift.tolist(),
        "volatility": np.sqrt(np.diag(walk.covariance)).tolist(),
    }


def _terms(fit: TrendFit, last_year: int) -> Figures:
    """Along the central path. Each list starts at the age, year or birth year that is named."""
    ages, first_year = fit.surface.ages, int(fit.surface.years[0])
    terms = {"first_age": ages[0], "a": fit.terms.level, "b": fit.terms.response.T, "first_year": first_year}
    terms["k"] = walk_of(fit).path(last_year - first_year + 1, None)
    if len(fit.terms.cohorts):
        born = np.arange(first_year - ages[-1], last_year - ages[0] + 1)
        terms |= {"first_birth_year": born[0], "gamma": cohort_path(fit, born)}
    return terms


def projections_in(steps: Iterable[StepRecord]) -> list[CurveRecord]:
    """Among a table's records, those that hold a fitted trend model: one for each sex."""
    return [use for step in steps if step["step"] == Project.key for use in step["curves"] if use["fitted"]]


def fitted_trends(steps: Iterable[StepRecord]) -> Curves:
    """From a table's records, F by age as a source of trends would give it."""
    trends = {Curve(use["sex"]): use["fitted"]["details"]["terms"] for use in projections_in(steps)}
    return {
        curve: pd.DataFrame(
            {"trend": terms["trend"], "is_fitted": True}, terms["first_age"] + np.arange(len(terms["trend"]))
        )
        for curve, terms in trends.items()
    }
