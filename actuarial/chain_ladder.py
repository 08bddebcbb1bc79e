"""Claims not yet reported (Spätschäden), by chain ladder."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError


def chain_ladder(cumulative: Floats) -> tuple[Floats, Floats]:
    """Development factors, and each year's ultimate claims.

    Rows are years of occurrence and columns years until the report; NaN is what lies in the future. Nothing is
    assumed to come after the last column.
    """
    completed, factors = cumulative.copy(), np.ones(cumulative.shape[1] - 1)
    for lag in range(len(factors)):
        seen = ~np.isnan(cumulative[:, lag + 1])
        before, after = cumulative[seen, lag].sum(), cumulative[seen, lag + 1].sum()
        if not before > 0 and not seen.all():
            raise MethodError(f"no claims show how reporting develops from lag {lag} to {lag + 1}")
        factors[lag] = after / before if before > 0 else 1.0
        completed[~seen, lag + 1] = completed[~seen, lag] * factors[lag]
    return factors, completed[:, -1]
