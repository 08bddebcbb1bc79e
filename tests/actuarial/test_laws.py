import numpy as np
import pytest

from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.gompertz import fit_gompertz, gompertz_rates
from tafelwerk.actuarial.joins import closest_age, jump
from tafelwerk.actuarial.logistic import Logistic, fit_logistic, logistic_rates


def test_gompertz_gives_back_coefficients_for_unscaled_age():
    ages = np.arange(50, 64)
    rates = 1 - np.exp(-np.exp(-4.6 - 0.1 * ages + 0.0018 * ages**2))
    assert fit_gompertz(ages, rates, 2) == pytest.approx([-4.6, -0.1, 0.0018])
    assert gompertz_rates(ages, np.array([-4.6, -0.1, 0.0018])) == pytest.approx(rates)


def test_log_fit_on_a_zero_rate_names_the_age():
    with pytest.raises(MethodError, match="age 52"):
        fit_gompertz(np.arange(50, 55), np.array([0.1, 0.1, 0.0, 0.1, 0.1]), 1)


def test_logistic_fit_finds_a_known_curve():
    law, ages = Logistic(2e-5, 2.5e-5, 0.105, 0.002), np.arange(75, 101)
    fit = fit_logistic(ages, logistic_rates(ages, law), 120)
    later = np.arange(100, 121)
    assert logistic_rates(later, fit.parameters) == pytest.approx(logistic_rates(later, law), rel=1e-3)


def test_closest_age_is_relative():
    assert closest_age(np.array([20, 21]), np.array([0.0012, 0.11]), np.array([0.001, 0.1])) == 21


@pytest.mark.parametrize(
    ("rates", "expected"), [([1, 2, 4, 8], 0), ([1, 1, 1.5, 1.5], 0.5), ([1, 1, 0.5, 0.5], 1), ([1, 2, 2, 4], 0)]
)
def test_jump_is_the_move_beyond_the_trend(rates, expected):
    assert jump(np.array(rates) / 100, 2) == pytest.approx(expected)
