"""Where two curves meet."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.actuarial.errors import MethodError


def closest_age(ages: Integers, own: Floats, other: Floats) -> int:
    """The age with the smallest relative gap |own / other − 1|; the youngest if several tie."""
    if not np.all(other > 0):
        raise MethodError(f"a relative gap needs positive rates, which fails at {name_ages(ages[~(other > 0)])}")
    return int(ages[np.nanargmin(np.abs(own / other - 1))])


def jump(rates: Floats, position: int) -> float:
    """How far the move from `position` − 1 to `position` exceeds what the curve does on either side.

    A move between no change and the neighbouring moves is no jump. 0.3 means 30 % beyond that, up or down.
    """
    before, after = rates[position - 1], rates[position]
    if min(before, after) <= 0:
        return 0.0 if before == after else np.inf
    with np.errstate(all="ignore"):
        moves = np.diff(np.log(rates))
    sides = [moves[i] for i in (position - 2, position) if 0 <= i < len(moves) and np.isfinite(moves[i])]
    move = moves[position - 1]
    return float(np.expm1(max(move - max([0.0, *sides]), min([0.0, *sides]) - move, 0.0)))
