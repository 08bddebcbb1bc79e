"""Carry a fitted trend model into the future.

The period terms are a random walk with drift. γ is an ARIMA(1,1,0) with drift in APC, and an AR(2) about a mean in M7.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.likelihood import rate_of
from tafelwerk.actuarial.trend_models import Design, TrendFit

Random = np.random.Generator


@dataclass(frozen=True)
class Walk:
    past: Floats
    """By term and year, from the surface's first year to the last that has any weight."""
    drift: Floats
    covariance: Floats

    def path(self, years: int, random: Random | None) -> Floats:
        """So many years in all. A drawn path has a drift of its own, as uncertain as the estimate."""
        ahead = max(years - self.past.shape[1], 0)
        steps = np.tile(self.drift, (ahead, 1))
        if random:
            noise = random.multivariate_normal(
                0 * self.drift, self.covariance, ahead + 1, method="eigh", check_valid="ignore"
            )
            steps += noise[1:] + noise[0] / np.sqrt(self.past.shape[1] - 1)
        return np.hstack([self.past, self.past[:, -1:] + np.cumsum(steps, axis=0).T])[:, :years]


def walk_of(fit: TrendFit) -> Walk:
    """Every year has a k of its own, so a weight in the fit alone would change nothing.

    A year of weight w therefore keeps the share w of its distance from the line through the years of full weight.
    """
    terms, first = fit.terms, fit.surface.years[0]
    weights = fit.surface.year_weights[terms.years - first]
    whole, values = terms.years[weights == 1], terms.period[:, weights == 1]
    if len(whole) < 4:
        raise MethodError(f"a projection needs 4 years of full weight, but there are {len(whole)}")
    slope, gaps = (values[:, -1] - values[:, 0]) / (whole[-1] - whole[0]), np.diff(whole)
    shocks = (np.diff(values, axis=1) - slope[:, None] * gaps) / np.sqrt(gaps)
    years = np.arange(first, terms.years[-1] + 1)
    past = np.array([np.interp(years, whole, each) for each in values]) + slope[:, None] * (
        years - years.clip(whole[0], whole[-1])
    )
    past[:, terms.years - first] += weights * (terms.period - past[:, terms.years - first])
    drift = (past[:, -1] - past[:, terms.years[0] - first]) / (terms.years[-1] - terms.years[0])
    return Walk(past, drift, shocks @ shocks.T / (len(gaps) - 1))


def _autoregression(values: Floats, order: int, ahead: int, random: Random | None) -> Floats:
    """The next values, by least squares on the last `order` and a constant."""
    lagged = np.lib.stride_tricks.sliding_window_view(values, order + 1)
    design = np.column_stack([np.ones(len(lagged)), lagged[:, :-1]])
    coefficients = np.linalg.lstsq(design, lagged[:, -1], rcond=None)[0]
    if np.abs(np.roots([1, *-coefficients[:0:-1]])).max(initial=0) >= 1:
        raise MethodError("the cohort term would grow without bound; choose a model without one, or other ages")
    spread = np.sqrt(((lagged[:, -1] - design @ coefficients) ** 2).sum() / max(len(lagged) - order - 1, 1))
    shocks, path = random.normal(0, spread, ahead) if random else np.zeros(ahead), list(values[-order:])
    for shock in shocks:
        path.append(coefficients[0] + coefficients[1:] @ path[-order:] + shock)
    return np.array(path[order:])


def cohort_path(fit: TrendFit, born: Integers, random: Random | None = None) -> Floats:
    """γ for these birth years. Those before the first that was fitted take its value."""
    cohorts = fit.terms.cohorts
    if not len(cohorts):
        return np.zeros(born.shape)
    known, ahead = (
        np.interp(np.arange(cohorts[0], cohorts[-1] + 1), cohorts, fit.terms.cohort),
        max(born.max() - cohorts[-1], 0),
    )
    if fit.model == "apc":
        later = known[-1] + np.cumsum(_autoregression(np.diff(known), 1, ahead, random))
    else:
        later = _autoregression(known, 2, ahead, random)
    return np.concatenate([known, later])[(born - cohorts[0]).clip(min=0)]


def projected_rates(fit: TrendFit, last_year: int, random: Random | None = None, with_cohorts: bool = True) -> Floats:
    """q by age and year, from the surface's first year on: the central path, or one drawn with `random`."""
    years = np.arange(fit.surface.years[0], last_year + 1)
    predictor = fit.terms.level[:, None] + fit.terms.response @ walk_of(fit).path(len(years), random)
    if with_cohorts:
        predictor += cohort_path(fit, years[None, :] - fit.surface.ages[:, None], random)
    return rate_of(predictor, fit.fit.counts.likelihood)


def refits(design: Design, fit: TrendFit, draws: int, random: Random, say: Callable[[str], None]) -> Iterator[TrendFit]:
    """The model fitted again to events that are drawn about the observed ones."""
    counts = design.counts
    for draw in range(1, draws + 1):
        events = random.poisson(counts.events).astype(float)
        yield design.fit(
            np.minimum(events, counts.exposure) if counts.likelihood == "binomial" else events, fit.fit.parameters
        )
        if draw % 50 == 0:
            say(f"  refitted {draw} of {draws} times")
