"""Models of mortality by age x and calendar year t. Each is a sum of terms, fitted on the shared likelihood core.

lee_carter  aₓ + bₓ·kₜ                  cbd  k¹ₜ + (x − x̄)·k²ₜ
apc         aₓ + kₜ + γ(t − x)          m7   cbd + ((x − x̄)² − σ²)·k³ₜ + γ(t − x)
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.likelihood import Counts, FewPerCell, Fit, Likelihood, maximise, one_thread


class Shape(NamedTuple):
    has_level: bool
    """Whether there is an aₓ."""
    period_terms: int
    fits_response: bool = False
    """Whether bₓ is estimated rather than a polynomial in age."""
    cohort_constraints: int = 0
    """γ is kept clear of so many powers of the birth year; with 0 there is no γ."""


MODELS = {
    "lee_carter": Shape(True, 1, fits_response=True),
    "cbd": Shape(False, 2),
    "apc": Shape(True, 1, cohort_constraints=2),
    "m7": Shape(False, 3, cohort_constraints=3),
}


@dataclass(frozen=True)
class Surface:
    """Events and central exposure, with a row for each age and a column for each year, without gaps."""

    ages: Integers
    years: Integers
    events: Floats
    exposure: Floats
    year_weights: Floats

    @property
    def born(self) -> Integers:
        return self.years[None, :] - self.ages[:, None]


@dataclass(frozen=True)
class Terms:
    level: Floats
    """a, by age."""
    response: Floats
    """b, by age and period term."""
    period: Floats
    """k, by period term and each of `years`."""
    years: Integers
    cohort: Floats
    """γ, by each of `cohorts`; empty in a model without it."""
    cohorts: Integers


@dataclass(frozen=True)
class TrendFit:
    model: str
    surface: Surface
    used: np.ndarray
    """Which cells of the surface were fitted."""
    terms: Terms
    fit: Fit
    parameter_count: int

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.fit.counts.log_likelihood(self.fit.expected)

    def residuals(self) -> Floats:
        """Deviance residuals by age and year, NaN where a cell was not fitted."""
        counts, expected, grid = self.fit.counts, self.fit.expected, np.full(self.used.shape, np.nan)
        grid[self.used] = np.sign(counts.events - expected) * np.sqrt(counts.deviances(expected).clip(min=0))
        return grid


class Design:
    """Where each parameter of a model stands, and which of them each cell has."""

    def __init__(self, model: str, surface: Surface, likelihood: Likelihood, clipped_cohorts: int) -> None:
        self.model, self.shape, self.surface = model, MODELS[model], surface
        born = surface.born
        self.used = (surface.exposure > 0) & (surface.year_weights > 0)
        self.used &= (born >= born[self.used].min(initial=9999) + clipped_cohorts) & (
            born <= born[self.used].max(initial=0) - clipped_cohorts
        )
        self.age, column = np.nonzero(self.used)
        self.years, self.year = np.unique(surface.years[column], return_inverse=True)
        self.cohorts, self.cohort = np.unique(born[self.used], return_inverse=True)
        if not self.shape.cohort_constraints:
            self.cohorts = self.cohorts[:0]
        events, exposure = surface.events[self.used], surface.exposure[self.used]
        trials = exposure + events / 2 if likelihood == "binomial" else exposure
        self.counts = Counts(events, trials, likelihood, surface.year_weights[column])
        self._refuse_too_little()
        ages, centred = len(surface.ages), surface.ages - surface.ages.mean()
        self.polynomials = np.column_stack([np.ones(ages), centred, centred**2 - np.mean(centred**2)])
        sizes = [
            ages if self.shape.has_level else 0,
            ages if self.shape.fits_response else 0,
            self.shape.period_terms * len(self.years),
        ]
        self.starts = np.cumsum([0, *sizes, len(self.cohorts)])
        columns = [self.age] if self.shape.has_level else []
        if self.shape.fits_response:
            columns.append(self.starts[1] + self.age)
        columns += [self.starts[2] + term * len(self.years) + self.year for term in range(self.shape.period_terms)]
        if len(self.cohorts):
            columns.append(self.starts[3] + self.cohort)
        stacked = np.vstack(columns)
        self.derivatives = FewPerCell(stacked, np.zeros(stacked.shape), int(self.starts[-1]))

    def _refuse_too_little(self) -> None:
        ages, counts = self.surface.ages, self.counts
        if len(self.years) < 5 or len(ages) < 5:
            raise MethodError(f"a trend model needs 5 ages and 5 years, but has {len(ages)} and {len(self.years)}")
        if self.shape.has_level and not (events := np.bincount(self.age, counts.events, len(ages))).all():
            raise MethodError(f"there are no events at {name_ages(ages[events == 0])}; narrow the ages")
        if counts.likelihood == "binomial" and (over := counts.events > counts.exposure).any():
            raise MethodError(f"there are more events than lives at {name_ages(ages[self.age[over]])}; narrow the ages")

    def terms(self, parameters: Floats) -> Terms:
        level, response, period, cohort = (parameters[first:last] for first, last in pairwise(self.starts))
        return Terms(
            level if self.shape.has_level else np.zeros(len(self.surface.ages)),
            response[:, None] if self.shape.fits_response else self.polynomials[:, : self.shape.period_terms],
            period.reshape(self.shape.period_terms, -1),
            self.years,
            cohort,
            self.cohorts,
        )

    def predictor(self, parameters: Floats) -> tuple[Floats, FewPerCell]:
        terms, ones, has_cohorts = self.terms(parameters), np.ones(len(self.age)), bool(len(self.cohorts))
        response, period = terms.response.T.take(self.age, 1), terms.period.take(self.year, 1)
        values = (
            terms.level[self.age] + (response * period).sum(axis=0) + (terms.cohort[self.cohort] if has_cohorts else 0)
        )
        parts = [ones] if self.shape.has_level else []
        parts += [period, response] if self.shape.fits_response else [response]
        if has_cohorts:
            parts.append(ones)
        return values, self.derivatives.with_values(np.vstack(parts))

    def constraints(self) -> Floats | None:
        """Σb = 1; Σk = 0 where there is an aₓ; and γ without a level, a slope and, in M7, a curvature."""
        blocks = [(1, 1.0)] if self.shape.fits_response else []
        if self.shape.has_level:
            blocks.append((2, 1.0))
        rows = np.zeros((len(blocks) + self.shape.cohort_constraints, self.starts[-1]))
        for row, (block, value) in zip(rows, blocks, strict=False):
            row[self.starts[block] : self.starts[block + 1]] = value
        for power in range(self.shape.cohort_constraints):
            rows[len(blocks) + power, self.starts[3] :] = (self.cohorts - self.cohorts.mean()) ** power
        return rows if len(rows) else None

    def start(self) -> Floats:
        """Rough values from the crude rates, within the constraints."""
        counts, ages = self.counts, len(self.surface.ages)
        events, exposure = (np.bincount(self.age, each, ages) for each in (counts.events, counts.exposure))
        level = np.log((events + 0.5) / (exposure + 1))
        shift = np.log(
            (np.bincount(self.year, counts.events) + 0.5)
            / np.bincount(self.year, counts.exposure * np.exp(level[self.age]))
        )
        if self.shape.has_level:
            period = (shift - shift.mean()) * (ages if self.shape.fits_response else 1)
            parts = [level + shift.mean(), np.full(ages if self.shape.fits_response else 0, 1 / ages), period]
        else:
            line = np.linalg.lstsq(self.polynomials[:, : self.shape.period_terms], level, rcond=None)[0]
            parts = [each + shift if term == 0 else np.full(len(shift), each) for term, each in enumerate(line)]
        return np.concatenate([*parts, np.zeros(len(self.cohorts))])

    def fit(self, events: Floats | None = None, start: Floats | None = None) -> TrendFit:
        """`events` stand in for those of the fitted cells, in a bootstrap."""
        counts, constraints = self.counts if events is None else replace(self.counts, events=events), self.constraints()
        with one_thread():
            fit = maximise(counts, self.predictor, self.start() if start is None else start, constraints=constraints)
        count = int(self.starts[-1]) - (0 if constraints is None else len(constraints))
        return TrendFit(self.model, self.surface, self.used, self.terms(fit.parameters), fit, count)
