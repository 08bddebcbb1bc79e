"""Tests of how well a graduation fits its data (Anpassungstests).

The textbook distributions take the rates as given. A graduation follows its data, which shrinks the residuals and
makes them alternate, so that those tests would hardly ever reject. Each p-value therefore comes from seeded draws
from the graduated rates, which are graduated in the same way.
"""

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats

DRAWS = 1999
TESTS = (
    *("chi_square", "standardised_residuals", "deviance_residuals", "signs", "runs"),
    *("cumulative_deviations", "serial_correlation"),
)


def deviance_residuals(actual: Floats, expected: Floats) -> Floats:
    return np.sign(actual - expected) * np.sqrt(2 * scipy.special.kl_div(actual, expected).clip(min=0))


def _statistics(actual: Floats, expected: Floats, variance: Floats) -> dict[str, Floats]:
    """One value for each row."""
    residuals = (actual - expected) / np.sqrt(variance)
    centred, is_above = residuals - residuals.mean(axis=1, keepdims=True), residuals > 0
    return {
        "chi_square": (residuals**2).sum(axis=1),
        "standardised_residuals": np.abs(residuals).max(axis=1),
        "deviance_residuals": (deviance_residuals(actual, expected.clip(min=1e-9)) ** 2).sum(axis=1),
        "signs": is_above.sum(axis=1),
        "runs": 1 + (is_above[:, 1:] != is_above[:, :-1]).sum(axis=1),
        "cumulative_deviations": np.abs(np.cumsum(actual - expected, axis=1)).max(axis=1) / np.sqrt(variance.sum()),
        "serial_correlation": (centred[:, 1:] * centred[:, :-1]).sum(axis=1)
        / (centred**2).sum(axis=1).clip(min=1e-300),
    }


def fit_tests(actual: Floats, expected: Floats, rates: Floats, influence: Floats) -> dict[str, dict[str, float]]:
    """Each test's statistic and p-value. Events are binomial with these `rates`, or Poisson where they are 0.

    `influence` is how the expected events move with the actual ones; its trace is the effective number of parameters.
    """
    random, variance = np.random.default_rng(0), expected * (1 - rates)
    noise = (random.poisson(expected, (DRAWS, len(expected))) - expected) * np.sqrt(1 - rates)
    observed = _statistics(actual[None, :], expected[None, :], variance)
    drawn = _statistics((expected + noise).clip(min=0), expected + noise @ influence.T, variance)
    results = {}
    for name in TESTS:
        value = observed[name][0]
        # Ties count half, which keeps the tests on counts near their level.
        above = ((drawn[name] > value).sum() + (drawn[name] == value).sum() / 2 + 0.5) / (DRAWS + 1)
        p_value = {"runs": 1 - above, "signs": 2 * min(above, 1 - above)}.get(name, above)
        results[name] = {"statistic": float(value), "p_value": float(p_value)}
    results["chi_square"]["degrees_of_freedom"] = len(actual) - float(np.trace(influence))
    return results


def roughness(rates: Floats) -> float:
    """The mean of |Δ³q| / q. Rates that grow by up to a quarter a year stay below 1/64."""
    if len(rates) < 4:
        return 0.0
    level = np.lib.stride_tricks.sliding_window_view(np.abs(rates), 4).mean(axis=1)
    return float(np.mean(np.abs(np.diff(rates, 3)) / level.clip(min=1e-300)))
