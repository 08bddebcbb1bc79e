"""Maximum likelihood for counts of events. Laws, positioning, relativities and trend models are all fitted here.

A model gives each cell's predictor η and its derivatives by the parameters. Under the Poisson likelihood η = ln μ, on
central exposure; under the binomial one η = logit q, on initial exposure. Large graduations have a banded solver of
their own, in `poisson`.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any, Literal

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.errors import MethodError

Likelihood = Literal["poisson", "binomial"]
Predictor = Callable[[Floats], tuple[Floats, Any]]
"""From the parameters to η and to its derivatives: a matrix with a row for each cell, or `FewPerCell`."""

_MOST_STEPS = 200
_SMALLEST_MOVE = 1e-9


@dataclass(frozen=True)
class Counts:
    events: Floats
    exposure: Floats
    likelihood: Likelihood = "poisson"
    weights: Floats | float = 1.0

    def expected(self, predictor: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.exposure * (
                np.exp(predictor) if self.likelihood == "poisson" else scipy.special.expit(predictor)
            )

    def variance(self, expected: Floats) -> Floats:
        if self.likelihood == "poisson":
            return expected
        return expected * (1 - expected / np.where(self.exposure > 0, self.exposure, 1))

    def deviances(self, expected: Floats) -> Floats:
        own = scipy.special.kl_div(self.events, expected)
        if self.likelihood == "binomial":
            own = own + scipy.special.kl_div(self.exposure - self.events, self.exposure - expected)
        return 2 * own

    def log_likelihood(self, expected: Floats) -> float:
        """With its constant, so that an AIC can be compared with other tools'."""
        xlogy, log_gamma = scipy.special.xlogy, scipy.special.gammaln
        if self.likelihood == "poisson":
            return float(np.sum(self.weights * (xlogy(self.events, expected) - expected - log_gamma(self.events + 1))))
        rate, trials, events = expected / self.exposure, np.round(self.exposure), np.round(self.events)
        ways = log_gamma(trials + 1) - log_gamma(events + 1) - log_gamma(trials - events + 1)
        return float(
            np.sum(self.weights * (xlogy(self.events, rate) + xlogy(self.exposure - self.events, 1 - rate) + ways))
        )


def rate_of(predictor: Floats, likelihood: Likelihood = "poisson") -> Floats:
    """The yearly probability that a predictor stands for."""
    with np.errstate(over="ignore"):
        return -np.expm1(-np.exp(predictor)) if likelihood == "poisson" else scipy.special.expit(predictor)


@dataclass(frozen=True)
class Fit:
    counts: Counts
    parameters: Floats
    predictor: Floats
    derivatives: Any
    factor: Floats
    """The Cholesky factor of the information, penalty included."""
    penalised_deviance: float

    @cached_property
    def expected(self) -> Floats:
        return self.counts.expected(self.predictor)

    @property
    def deviance(self) -> float:
        return float(np.sum(self.counts.weights * self.counts.deviances(self.expected)))

    @cached_property
    def covariance(self) -> Floats:
        return scipy.linalg.cho_solve((self.factor, True), np.eye(len(self.factor)), check_finite=False)

    def standard_errors(self, derivatives: Floats) -> Floats:
        """Of whatever has these derivatives by the parameters."""
        return np.sqrt(((derivatives @ self.covariance) * derivatives).sum(axis=1))

    def influence(self) -> Floats:
        """How the expected events move with the actual ones. Its trace is the effective number of parameters."""
        return self.counts.variance(self.expected)[:, None] * (self.derivatives @ self.covariance @ self.derivatives.T)


@cache
def _thread_pools() -> ThreadpoolController:
    scipy.linalg.lapack  # noqa: B018 - loads its library, so that the controller finds it
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Sums in another order would move the last digits, and with them the published bytes."""
    return _thread_pools().limit(limits=1)


def linear(design: Any, offset: Floats | float = 0.0) -> Predictor:
    return lambda parameters: (offset + design @ parameters, design)


class FewPerCell:
    """Derivatives where each cell depends on only a few parameters. At these sizes SciPy's sparse arrays are slower."""

    def __init__(self, columns: Integers, values: Floats, parameter_count: int) -> None:
        """`columns` name the parameters, for each of the few and each cell: none twice, unless with a value of 0."""
        self.columns, self.values, self.parameter_count = columns, values, parameter_count
        self.pairs = list(combinations_with_replacement(range(len(columns)), 2))
        self.places = np.concatenate(
            [columns[first] * parameter_count + columns[second] for first, second in self.pairs]
        )
        """Where in the information each pair of a cell's parameters adds up."""

    def with_values(self, values: Floats) -> "FewPerCell":
        """The places stay the same throughout a fit, and are found once."""
        other = copy(self)
        other.values = values
        return other

    def __matmul__(self, step: Floats) -> Floats:
        return (self.values * step[self.columns]).sum(axis=0)

    def score(self, residuals: Floats) -> np.ndarray:
        return np.bincount(self.columns.ravel(), (self.values * residuals).ravel(), self.parameter_count)

    def information(self, weights: Floats) -> np.ndarray:
        size, weighted = self.parameter_count, self.values * weights
        products = np.empty((len(self.pairs), len(weights)))
        for row, (first, second) in zip(products, self.pairs, strict=True):
            np.multiply(weighted[first], self.values[second], out=row)
        half = np.bincount(self.places, products.ravel(), size * size).reshape(size, size)
        whole = half + half.T
        np.fill_diagonal(whole, half.diagonal())
        return whole


def _score_and_information(derivatives: Any, residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    if isinstance(derivatives, FewPerCell):
        return derivatives.score(residuals), derivatives.information(weights)
    return derivatives.T @ residuals, derivatives.T @ (weights[:, None] * derivatives)


def maximise(
    counts: Counts, model: Predictor, start: Floats, penalty: Floats | None = None, constraints: Floats | None = None
) -> Fit:
    """Fisher scoring, halving any step that does not improve the deviance plus |penalty·θ|².

    Where several θ give the same rates, `constraints`·θ stays as it is at the start, which picks one of them.
    """

    def judged(parameters: Floats) -> tuple[float, Floats, Any, Floats]:
        with np.errstate(all="ignore"):
            predictor, derivatives = model(parameters)
            expected = counts.expected(predictor)
            deviance = float(np.sum(counts.weights * counts.deviances(expected)))
        return (
            deviance + float(0 if penalty is None else np.sum((penalty @ parameters) ** 2)),
            predictor,
            derivatives,
            expected,
        )

    parameters, (value, predictor, derivatives, expected) = start, judged(start)
    square = 0.0 if penalty is None else penalty.T @ penalty
    pinned = None if constraints is None else constraints.T @ (constraints / (constraints**2).sum(axis=1)[:, None])
    for _ in range(_MOST_STEPS if np.isfinite(value) else 0):
        residuals, weights = counts.weights * (counts.events - expected), counts.weights * counts.variance(expected)
        gradient, information = _score_and_information(derivatives, residuals, weights)
        if penalty is not None:
            information, gradient = information + square, gradient - penalty.T @ (penalty @ parameters)
        if pinned is not None:
            information += information.trace() / len(information) * pinned
        factor, failed = scipy.linalg.lapack.dpotrf(information, lower=True)
        # A pivot that is all rounding means that one parameter only repeats others.
        if failed or (factor.diagonal() ** 2 < 1e-13 * information.diagonal()).any():
            raise MethodError("the data do not determine all of the model's parameters")
        step = scipy.linalg.lapack.dpotrs(factor, gradient, lower=True)[0]
        move = np.abs(derivatives @ step).max()
        if move < _SMALLEST_MOVE or (move < 1e-5 and gradient @ step < 1e-14 * (1 + value)):
            return Fit(counts, parameters, predictor, derivatives, factor, value)
        for _ in range(60):
            if (tried := judged(parameters + step))[0] <= value + 1e-10 * (1 + value):
                break
            step = step / 2
        else:
            break
        parameters, (value, predictor, derivatives, expected) = parameters + step, tried
    raise MethodError("the fit does not converge; the events are too few, or lack the pattern that the model looks for")


def pearson_dispersion(actual: Floats, expected: Floats, variance: Floats, parameters: float) -> float:
    """χ² / degrees of freedom: how many times the variance of chance the events show."""
    used = variance > 0
    if not used.sum() - parameters >= 1:
        raise MethodError("there are too few cells to estimate a dispersion")
    return float(((actual - expected)[used] ** 2 / variance[used]).sum() / (used.sum() - parameters))
