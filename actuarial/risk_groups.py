"""Split an aggregate table into high and low risks."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats


def split_aggregate(aggregate: Floats, share: float, ratio: float) -> tuple[Floats, Floats]:
    """The low risks' rates, and the high risks' share, at consecutive ages.

    High risks start at `share` and have `ratio` times the low rate. They leave faster, so their share falls.
    """
    low, shares = np.empty_like(aggregate), np.empty_like(aggregate)
    for position, rate in enumerate(aggregate):
        shares[position], low[position] = share, rate / (1 + share * (ratio - 1))
        share = share * (1 - ratio * low[position]) / (1 - rate) if rate < 1 else share
    return low, shares
