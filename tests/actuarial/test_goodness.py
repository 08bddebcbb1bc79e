import numpy as np
import pytest

from support.steps import MALE, applied, curve
from tafelwerk.actuarial.goodness import TESTS, roughness
from tafelwerk.actuarial.ratios import interval, longest_reliable_run, selection_period

AGES, LIVES = np.arange(30, 80), 40_000.0
TRUTH = 5e-5 * np.exp(0.09 * AGES)


def graduations(step, count):
    random = np.random.default_rng(3)
    for _ in range(count):
        events = random.binomial(int(LIVES), TRUTH).astype(float)
        counts = {"events": events, "event_count": events, "central_exposure": LIVES - events / 2}
        table = {MALE: curve(30, events / LIVES, exposure=LIVES, lives=LIVES, **counts)}
        yield applied(f"[whittaker_henderson: {step}]", table, table)


def rejections(derivations):
    results = [each.records[0]["curves"][0]["fitted"]["fit_tests"] for each in derivations]
    return {name: np.mean([each[name]["p_value"] < 0.1 for each in results]) for name in TESTS}


@pytest.mark.parametrize("step", ["{order: 4, smoothing: 5}", "{order: 2, smoothing: auto}"])
@pytest.mark.slow
def test_under_the_truth_each_test_rejects_at_about_its_level(step):
    derivations = list(graduations(step, 200))
    assert all(0.03 <= share <= 0.17 for share in rejections(derivations).values()), rejections(derivations)
    covered = np.mean([(each.fits[0]["lower"] < TRUTH) & (each.fits[0]["upper"] > TRUTH) for each in derivations])
    assert 0.92 < covered < 0.985


def test_each_test_catches_an_oversmoothed_fit():
    assert min(rejections(graduations("{order: 1, smoothing: 50}", 10)).values()) == 1


def test_third_differences_tell_raw_rates_from_a_law():
    assert roughness(TRUTH) < 1 / 64 < roughness(np.random.default_rng(1).binomial(int(LIVES), TRUTH) / LIVES)


def test_interval_of_a_ratio_is_the_tabulated_poisson_one():
    assert np.ravel(interval(np.array([1.0]), np.array([100.0]), 0.95)) == pytest.approx([0.8136, 1.2163], abs=1e-4)


def test_selection_period_ends_where_a_duration_is_like_the_later_ones():
    assert selection_period(np.array([600.0, 800, 990, 1010, 1000]), np.full(5, 1000.0), 0.95) == 2
    assert selection_period(np.array([1000.0, 990, 1010]), np.full(3, 1000.0), 0.95) == 0


def test_longest_run_with_enough_data():
    assert longest_reliable_run(np.array([40.0, 10, 36, 50, 36, 35]), np.full(6, 0.5)) == (2, 4)
    assert longest_reliable_run(np.array([1.0]), np.array([0.5])) is None
