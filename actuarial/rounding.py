"""Decimal arithmetic on rates. A float stands for its shortest decimal spelling, as in a printed table."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from tafelwerk.actuarial.arrays import Floats


def as_decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def round_decimal(value: Decimal, decimals: int | None) -> Decimal:
    """Round half up (kaufmännisch); `None` leaves the value as it is."""
    if decimals is None or not value.is_finite():
        return value
    return value.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)


def round_half_up(values: Floats, decimals: int | None) -> Floats:
    """0.0001005 to six decimals is 0.000101, wherever the binary float lies."""
    if decimals is None:
        return np.array(values, dtype=float)
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = np.asarray(values, dtype=float) * 10.0**decimals
        rounded = np.rint(scaled) / 10.0**decimals
        # Far from a tie, binary arithmetic gives the same float, and much sooner.
        is_plain = (np.abs(scaled - np.rint(scaled)) < 0.499) & (np.abs(scaled) < 1e11) & (0 <= decimals <= 22)
    rounded[~is_plain] = multiply(np.asarray(values)[~is_plain], Decimal(1), decimals)
    return rounded


def multiply(values: Floats, factor: Decimal, decimals: int | None = None) -> Floats:
    """values × factor in decimal, so that a product ending in 5 is still a tie when it is rounded."""
    return np.array([float(round_decimal(as_decimal(value) * factor, decimals)) for value in values])


def difference(left: Floats, right: Floats) -> Floats:
    """left − right in decimal, so that one unit in the sixth place is exactly 1e-6."""
    return np.array([float(as_decimal(a) - as_decimal(b)) for a, b in zip(left, right, strict=True)])
