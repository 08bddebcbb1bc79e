"""Rates at other ages than those that they are given for."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError

_USUAL_SLOPE = 0.1


def shift_by_half_a_year(rates: Floats, older: bool) -> Floats:
    """From the rates of single ages, those of the years of age that begin half a year later or earlier.

    The force is the geometric mean of two neighbours', which is exact under Gompertz's law. At the end that has no
    neighbour, the last ratio goes on. Beside a rate of 0 the mean is arithmetic.
    """
    if len(rates) < 2:
        raise MethodError("rates at two ages at least are needed")
    if not np.all((rates >= 0) & (rates < 1)):
        raise MethodError("the rates must be at least 0 and below 1")
    force = -np.log1p(-rates) if older else -np.log1p(-rates[::-1])
    beyond = force[-1] ** 2 / force[-2] if force[-2] > 0 else force[-1]
    following = np.append(force[1:], beyond)
    shifted = np.where(force * following > 0, np.sqrt(force * following), (force + following) / 2)
    return -np.expm1(-shifted) if older else -np.expm1(-shifted[::-1])


def mean_over_middle(ages: Floats, exposure: Floats, middle: float, slope: float) -> float:
    """A band's crude rate over the rate at its middle, where ln q rises by `slope` with each age."""
    return float(exposure @ np.exp(slope * (ages - middle)) / exposure.sum())


def log_slope(ages: Floats, exposure: Floats, events: Floats) -> float:
    """The slope of ln q by Poisson likelihood. It is drawn towards 0, because a few events could suggest anything."""
    if not events.sum() > 0:
        return 0.0
    distance = ages - ages @ events / events.sum()
    low, high = -0.3, 0.3  # no decrement is steeper
    for _ in range(50):
        slope = (low + high) / 2
        expected = exposure * np.exp(slope * distance)
        too_old_by = expected @ distance / expected.sum()
        low, high = (slope, high) if events.sum() * too_old_by + slope / _USUAL_SLOPE**2 < 0 else (low, slope)
    return slope
