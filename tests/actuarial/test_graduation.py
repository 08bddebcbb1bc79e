import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.graduation import whittaker_henderson


def test_minimises_its_objective():
    random = np.random.default_rng(1)
    raw, weights = random.random(12), random.uniform(1, 900, 12)

    def objective(g):
        return np.sum(weights / weights.sum() * (g - raw) ** 2) + 0.3 * np.sum(np.diff(g, 2) ** 2)

    assert whittaker_henderson(raw, weights, 2, 0.3) == pytest.approx(minimize(objective, raw, tol=1e-12).x, abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(1e-3, 1e6))
def test_keeps_the_moments_below_its_order(seed, order, smoothing):
    random = np.random.default_rng(seed)
    raw, weights, x = random.random(30), random.uniform(1, 1e5, 30), np.linspace(0, 1, 30)
    graduated = whittaker_henderson(raw, weights, order, smoothing)
    for power in range(order):
        assert np.sum(weights * x**power * graduated) == pytest.approx(np.sum(weights * x**power * raw), rel=1e-7)


def test_zero_events_are_data_and_zero_exposure_has_no_weight():
    line = np.linspace(0.01, 0.02, 11)
    weights = np.where(np.arange(11) == 5, 0.0, 100.0)
    assert whittaker_henderson(np.where(weights > 0, line, np.nan), weights, 2, 1) == pytest.approx(line)
    assert whittaker_henderson(np.where(weights > 0, line, 0.0), np.full(11, 100.0), 2, 1)[5] < line[5] - 0.001


def test_too_few_ages_are_refused():
    with pytest.raises(MethodError, match="at least 4 ages"):
        whittaker_henderson(np.ones(5), np.array([1.0, 1, 1, 0, 0]), 3, 1)
