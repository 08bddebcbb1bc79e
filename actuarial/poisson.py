"""Whittaker-Henderson by penalised Poisson likelihood, in one or two dimensions, with λ by marginal likelihood.

θ, the log hazard, maximises Σ(d·θ − E·e^θ) − ½·θᵀPθ, where P = Σ λ·DᵀD over the axes and E is central exposure.
λ maximises the Laplace approximation of the marginal likelihood: that maximum − ½·(ln|W + P| − ln|P|₊), W = E·e^θ.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from tafelwerk.actuarial import banded
from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.graduation import difference_matrix
from tafelwerk.actuarial.likelihood import one_thread

_MOST_NEWTON_STEPS = 100


@dataclass(frozen=True)
class PoissonFit:
    log_hazard: Floats
    standard_error: Floats
    """Of the log hazard. It is the posterior's, so it allows for the bias of smoothing too."""
    smoothing: tuple[float, ...]
    effective_parameters: float
    expected: Floats
    factor: Floats
    position: np.ndarray
    """Where each cell stands in `factor`, the Cholesky factor of W + P."""

    def influence(self, cells: tuple[slice | int, ...]) -> Floats:
        """How the expected events of a line of cells move with their actual events."""
        own = self.position[cells]
        unit = np.zeros((self.position.size, len(own)))
        unit[own, np.arange(len(own))] = 1
        return self.expected[cells][:, None] * banded.solve(self.factor, unit)[own]


class _Problem:
    """The shorter axis comes last, which keeps the band narrow."""

    def __init__(self, events: Floats, exposure: Floats, order: int) -> None:
        self.shape, self.events, self.exposure = events.shape, events.ravel(), exposure.ravel()
        self.orders = [min(order, size - 1) for size in self.shape]
        strides = [int(np.prod(self.shape[axis + 1 :])) for axis in range(events.ndim)]
        self.width = max(stride * each for stride, each in zip(strides, self.orders, strict=True)) + 1
        self.diagonals, self.eigenvalues = [], []
        for axis, (size, stride, each) in enumerate(zip(self.shape, strides, self.orders, strict=True)):
            difference = difference_matrix(size, each)
            square, along = difference.T @ difference, [-1 if other == axis else 1 for other in range(events.ndim)]
            lines = {k * stride: np.pad(np.diag(square, -k), (0, k)).reshape(along) for k in range(each + 1)}
            self.diagonals.append({row: np.broadcast_to(line, self.shape).ravel() for row, line in lines.items()})
            self.eigenvalues.append(np.pad(scipy.linalg.svdvals(difference) ** 2, (0, each)).reshape(along))
        self.theta = np.log((self.events + 0.5) / (self.exposure + 0.5 * self.exposure.sum() / self.events.sum()))

    def likelihood(self, theta: Floats) -> tuple[float, Floats]:
        """The log likelihood, up to a constant that keeps it small, and its gradient."""
        with np.errstate(over="ignore", invalid="ignore"):
            expected = self.exposure * np.exp(theta)
            return -scipy.special.kl_div(self.events, expected).sum(), self.events - expected

    def weights(self) -> Floats:
        return self.exposure * np.exp(self.theta)

    def _penalised(self, theta: Floats, smoothing: Floats) -> tuple[float, Floats]:
        value, gradient = self.likelihood(theta)
        for axis, (weight, order) in enumerate(zip(smoothing, self.orders, strict=True)):
            rough = np.diff(theta.reshape(self.shape), order, axis)
            value -= weight * (rough**2).sum() / 2
            for _ in range(order):
                rough = -np.diff(rough, 1, axis, 0, 0)
            gradient = gradient - weight * rough.ravel()
        return value, gradient

    def _factor(self, smoothing: Floats) -> Floats:
        bands = np.zeros((self.width, len(self.theta)), order="F")
        bands[0] = self.weights()
        for weight, diagonals in zip(smoothing, self.diagonals, strict=True):
            for row, values in diagonals.items():
                bands[row] += weight * values
        return banded.cholesky(bands)

    def fit(self, smoothing: Floats) -> tuple[float, Floats]:
        """Newton's method from the last fit. Gives the maximum, and the factor of W + P there."""
        value, gradient = self._penalised(self.theta, smoothing)
        for _ in range(_MOST_NEWTON_STEPS):
            factor = self._factor(smoothing)
            step = banded.solve(factor, gradient)
            if np.abs(step).max() < 1e-7:
                return value, factor
            while not (tried := self._penalised(self.theta + step, smoothing))[0] >= value - 1e-9 * (1 + abs(value)):
                step /= 2
            self.theta, (value, gradient) = self.theta + step, tried
        raise MethodError("the Poisson fit does not converge; there are too few ages with events")

    def marginal_likelihood(self, log_smoothing: Floats) -> float:
        smoothing = np.exp(log_smoothing)
        value, factor = self.fit(smoothing)
        eigenvalues = np.asarray(sum(weight * each for weight, each in zip(smoothing, self.eigenvalues, strict=True)))
        return value - np.log(factor[0]).sum() + np.log(eigenvalues[eigenvalues > 0]).sum() / 2

    def best_smoothing(self) -> Floats:
        scale, axes = np.log(max(self.events.mean(), 1)), len(self.shape)
        start = max(
            scale + np.arange(-2.0, 16, 4 if axes == 1 else 6),
            key=lambda each: self.marginal_likelihood(np.full(axes, each)),
        )
        best = scipy.optimize.minimize(
            lambda each: -self.marginal_likelihood(each),
            np.full(axes, start),
            method="Nelder-Mead",
            bounds=[(-10, scale + 17)] * axes,
            options={
                "xatol": 2e-3,
                "fatol": 1e-3,
                "initial_simplex": start + np.vstack([np.zeros(axes), -1.5 * np.eye(axes)]),
            },
        )
        return np.exp(best.x)


def graduate_poisson(
    events: Floats, exposure: Floats, order: int = 2, smoothing: tuple[float, ...] | None = None
) -> PoissonFit:
    """Cells without exposure have no weight. `smoothing`, one λ for each axis, is chosen unless it is given."""
    if not (np.all(exposure >= 0) and np.all(events >= 0)):
        raise MethodError("events and central exposure must be numbers of at least 0")
    events = np.where(exposure > 0, events, 0.0)
    for axis, size in enumerate(events.shape):
        lines = np.count_nonzero(np.moveaxis(events, axis, 0).reshape(size, -1).sum(axis=1))
        if lines < max(min(order + 1, size), 2):
            what = "columns" if axis else "ages"
            raise MethodError(f"differences of order {order} need events in more than {lines} of {size} {what}")
    turn = slice(None, None, -1 if events.shape[0] < events.shape[-1] else 1)
    axes = tuple(range(events.ndim))[turn]
    with one_thread():
        problem = _Problem(events.transpose(axes), exposure.transpose(axes), order)
        try:
            chosen = problem.best_smoothing() if smoothing is None else np.array(smoothing[turn])
            factor = problem.fit(chosen)[1]
        except scipy.linalg.LinAlgError:
            raise MethodError("the data do not determine a Poisson fit; narrow the ages, or lower the order") from None
        variance = banded.inverse_diagonal(factor)
    position = np.arange(events.size).reshape(problem.shape).transpose(axes)
    expected = problem.weights()
    return PoissonFit(
        problem.theta[position],
        np.sqrt(variance)[position],
        tuple(chosen[turn].tolist()),
        float(expected @ variance),
        expected[position],
        factor,
        position,
    )
