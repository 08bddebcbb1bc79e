"""Single ages from a few knots."""

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.errors import MethodError


def monotone_cubic(knots: Floats, values: Floats, ages: Integers) -> Floats:
    """PCHIP: piecewise cubic, and monotone between neighbouring knots, so it never overshoots."""
    if len(knots) < 2 or not np.all(np.diff(knots) > 0):
        raise MethodError("interpolation needs at least two knots, each at an age of its own")
    # Rounding can carry the last piece a hair past its knot, and so past a rate of 1.
    return scipy.interpolate.PchipInterpolator(knots, values, extrapolate=False)(ages).clip(0, max(values.max(), 1))
