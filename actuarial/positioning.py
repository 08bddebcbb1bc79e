"""A small portfolio's own experience on a reference table: ln μ = ln μ_ref + θ."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.graduation import difference_matrix
from tafelwerk.actuarial.likelihood import Counts, Fit, linear, maximise

_SLOPES = 0.001 * 2.5 ** np.arange(6)
"""The standard deviations of θ's change from one age to the next that are weighed: from one factor to a free curve."""
_REACHES = (4.0, 16.0, 64.0)
"""Over about how many ages that change keeps its direction."""


@dataclass(frozen=True)
class Positioned:
    log_ratio: Floats
    standard_error: Floats
    influence: Floats
    """How the expected events move with the actual ones."""


@lru_cache(maxsize=8)
def _priors(size: int, spacing: float) -> list[tuple[float, Floats, float]]:
    """For each point of the grid: its slope, the root of its penalty, and that root's log determinant."""
    first, bend, priors = difference_matrix(size, 1), difference_matrix(size - 1, 1), []
    for reach, slope in product(_REACHES, spacing * _SLOPES):
        # On the changes of θ, this penalty is an autoregression with that reach and standard deviation.
        changes = (np.eye(size - 1) + reach**2 * bend.T @ bend) / (slope**2 * np.sqrt(1 + 4 * reach**2))
        root = np.linalg.cholesky(changes)
        priors.append((slope, root.T @ first, np.log(np.diag(root)).sum()))
    return priors


def position_smoothly(events: Floats, expected: Floats, spacing: float = 1.0) -> Positioned:
    """θ at consecutive ages, from the events that the reference expects there.

    First and second differences of θ are penalised together. Rather than choosing the two λ, which few events cannot
    do, the fits for a grid of them are averaged by their marginal likelihood, in the standard errors too.
    `spacing` says how many years of age one step along the axis is worth.
    """
    if not events.sum() > 0:
        raise MethodError("there are no events at these ages")
    size, counts = len(events), Counts(events, expected)
    model, level = linear(np.eye(size)), np.full(size, np.log(events.sum() / expected.sum()))
    fits: list[Fit] = []
    evidence = []
    for slope, penalty, log_determinant in _priors(size, spacing):
        start = level if slope == spacing * _SLOPES[0] else fits[-1].parameters
        fits.append(fit := maximise(counts, model, start, penalty))
        evidence.append(log_determinant - np.log(np.diag(fit.factor)).sum() - fit.penalised_deviance / 2)
    weights = scipy.special.softmax(evidence)
    likely = [(weight, fit) for weight, fit in zip(weights, fits, strict=True) if weight > 1e-6]
    total = sum(weight for weight, _ in likely)
    mean = sum(weight * fit.parameters for weight, fit in likely) / total
    covariance = sum(weight * fit.covariance for weight, fit in likely) / total
    between = sum(weight * (fit.parameters - mean) ** 2 for weight, fit in likely) / total
    # The mean of logarithms loses a little of the level, so A/E is brought back to 1.
    mean += np.log(events.sum() / (expected @ np.exp(mean)))
    return Positioned(mean, np.sqrt(np.diag(covariance) + between), (expected * np.exp(mean))[:, None] * covariance)
