from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest

from tafelwerk.actuarial.loading import fluctuation_loading, load_rates, safety_level, total_factor
from tafelwerk.actuarial.rounding import round_half_up


def test_fluctuation_loading_covers_simulated_portfolios():
    lives, rates = np.full(40, 5000), np.geomspace(0.001, 0.03, 40)
    loading = fluctuation_loading(lives.astype(float), rates, 0.95)
    deaths = np.random.default_rng(3).binomial(lives, rates, (40_000, 40)).sum(axis=1)
    assert np.mean(deaths <= (1 + loading) * np.sum(lives * rates)) == pytest.approx(0.95, abs=0.005)
    assert safety_level(lives, rates, loading) == pytest.approx(0.95)


def test_margins_add_and_further_loadings_multiply():
    assert total_factor(-1, 0.137, [0.1, 0.05], [0.02]) == Decimal("0.863") * Decimal("0.85") * Decimal("0.98")


def test_first_order_is_capped_and_a_closing_rate_stays():
    assert list(load_rates(np.array([0.9, 1.0]), Decimal("1.34"))) == [1, 1]
    assert list(load_rates(np.array([0.5, 1.0]), Decimal("0.72"))) == [0.36, 1]


def test_ties_round_up_wherever_the_float_lies():
    millionths = np.arange(1, 3000)
    loaded = round_half_up(load_rates(millionths / 1e6, Decimal("1.34")), 6)
    assert list(loaded) == [(each * 134 + 50) // 100 / 1e6 for each in millionths]


@pytest.mark.parametrize("decimals", [0, 2, 6, 9, 12])
def test_rounding_is_that_of_the_printed_digits(decimals):
    random = np.random.default_rng(decimals)
    ties = (random.integers(0, 10 ** random.integers(1, 14, 500)) + 0.5) / 10.0**decimals
    anywhere = random.normal(size=2000) * 10.0 ** random.uniform(-14, 6, 2000)
    values = np.concatenate([ties, -ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf), anywhere])
    unit = Decimal(1).scaleb(-decimals)
    expected = [float(Decimal(repr(each)).quantize(unit, ROUND_HALF_UP)) for each in values.tolist()]
    assert round_half_up(values, decimals).tolist() == expected
