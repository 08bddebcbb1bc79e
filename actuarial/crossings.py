"""Put curves that cross back into order. Rows are ages, columns run from the highest curve to the lowest."""

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats


def order_by_minimum(rates: Floats) -> Floats:
    """Each curve is capped by those before it. NaN, where a curve has no rate, stays."""
    return np.where(np.isnan(rates), np.nan, np.fmin.accumulate(rates, axis=1))


def order_by_convex_combination(rates: Floats, weights: Floats) -> Floats:
    """Curves that cross share their weighted mean: an isotonic regression at each age."""
    ordered = rates.copy()
    for row in np.flatnonzero((order_by_minimum(rates) < rates).any(axis=1)):
        known = ~np.isnan(rates[row])
        ordered[row, known] = scipy.optimize.isotonic_regression(
            rates[row, known], weights=weights[known], increasing=False
        ).x
    return ordered
