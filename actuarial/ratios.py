"""Actual against expected events."""

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats

ENOUGH_VARIANCE = 9


def interval(ratio: Floats, events: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The exact Poisson interval (Garwood) of a ratio that rests on so many events."""
    tail, scale = (1 - confidence) / 2, ratio / np.where(events > 0, events, np.nan)
    return scale * scipy.special.gammaincinv(events, tail), scale * scipy.special.gammaincinv(events + 1, 1 - tail)


def selection_period(actual: Floats, expected: Floats, confidence: float) -> int:
    """How many durations in a row, from the first, lie significantly below all later ones together."""
    for duration in range(len(actual) - 1):
        events, share = actual[duration:].sum(), expected[duration] / expected[duration:].sum()
        if not scipy.special.bdtr(round(actual[duration]), round(events), share) < (1 - confidence) / 2:
            return duration
    return max(len(actual) - 1, 0)


def longest_reliable_run(lives: Floats, rates: Floats) -> tuple[int, int] | None:
    """The first and last position of the longest run with L·q·(1 − q) ≥ 9, where the normal approximation holds."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], lives * rates * (1 - rates) >= ENOUGH_VARIANCE, [0]])))
    runs = edges.reshape(-1, 2)
    if not len(runs):
        return None
    first, after = runs[np.argmax(runs[:, 1] - runs[:, 0])]
    return int(first), int(after) - 1
