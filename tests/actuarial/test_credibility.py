"""The two variances of Bühlmann-Straub, against a calculation by hand and against known truth."""

import numpy as np
import pytest

from tafelwerk.actuarial.credibility import buhlmann_straub


def test_three_groups_by_hand_one_of_them_without_its_last_period():
    ratios = np.array([[1.0, 4.0, 1.0], [5.0, 8.0, np.nan], [9.0, 12.0, 10.0]])
    weights = np.array([[1.0, 1.0, 1.0], [2.0, 1.0, 0.0], [2.0, 1.0, 1.0]])
    model = buhlmann_straub(ratios, weights)
    # The groups weigh 3, 3 and 4. Their means are 2, 6 and 10, and 6.4 together.
    assert model.own == pytest.approx([2, 6, 10])
    # Each group's weighted squares about its mean come to 6, on 2, 1 and 2 degrees of freedom.
    assert model.within == pytest.approx(18 / 5)
    # (3·4.4² + 3·0.4² + 4·3.6² − 2·3.6) / (10 − (9 + 9 + 16) / 10) = 103.2 / 6.6
    assert model.between == pytest.approx(172 / 11)
    # s² / a = 99 / 430, and Z = w / (w + s² / a).
    small, large = 1290 / 1389, 1720 / 1819
    assert model.credibility == pytest.approx([small, small, large])
    mean = (2 * small + 6 * small + 10 * large) / (2 * small + large)
    assert model.mean == pytest.approx(mean)
    assert model.estimates[0] == pytest.approx(2 * small + (1 - small) * mean)


def test_groups_that_differ_by_less_than_chance_get_the_weighted_mean():
    model = buhlmann_straub(np.array([[0.0, 4.0], [1.0, 5.0]]), np.array([[1.0, 1.0], [3.0, 3.0]]))
    assert (model.within, model.between) == (16, 0)
    assert model.estimates == pytest.approx([2.75, 2.75])


def test_both_variances_are_unbiased_in_small_portfolios():
    """Few groups of unequal size, because in a large portfolio a wrong count of degrees of freedom would not show."""
    random, within, between, portfolios = np.random.default_rng(1), 2.0, 1.0, 10_000
    weights = np.outer([2, 3, 5, 8, 20], [1.0, 2.0, 3.0])
    weights[0, 0] = 0
    estimates = []
    for _ in range(portfolios):
        means = random.normal(10, np.sqrt(between), (len(weights), 1))
        ratios = random.normal(means, np.sqrt(within / np.where(weights > 0, weights, np.nan)))
        model = buhlmann_straub(ratios, weights)
        estimates.append((model.within, model.between))
    # Four standard errors are about 2 % of s² and 3 % of a. Cutting a off at 0 adds far less than that.
    errors = np.std(estimates, axis=0) / np.sqrt(portfolios)
    assert (np.abs(np.mean(estimates, axis=0) - [within, between]) < 4 * errors).all()
    assert (errors < 0.01).all()
