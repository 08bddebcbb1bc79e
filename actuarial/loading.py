"""Safety loadings: from second-order (best-estimate) to first-order (prudent) rates."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.rounding import as_decimal, multiply


def _relative_deviation(lives: Floats, rates: Floats) -> float:
    expected = float(np.sum(lives * rates))
    if not expected > 0:
        raise MethodError("the model portfolio expects no events")
    return float(np.sqrt(np.sum(lives * rates * (1 - rates)))) / expected


def fluctuation_loading(lives: Floats, rates: Floats, confidence: float) -> float:
    """Fluctuation loading (Schwankungszuschlag): s = u·√(Σ L q(1 − q)) / Σ L q, u the normal quantile."""
    return float(scipy.special.ndtri(confidence)) * _relative_deviation(lives, rates)


def with_estimation_error(fluctuation: float, error: float, confidence: float, sign: int) -> float:
    """The s that also covers `error`, the relative standard error of the portfolio's expected events.

    It solves s² = fluctuation² + (u·error)²·(1 ± s): the variance of an estimate grows with the true rate.
    """
    square = (float(scipy.special.ndtri(confidence)) * error) ** 2
    return sign * square / 2 + float(np.sqrt(square**2 / 4 + square + fluctuation**2))


def safety_level(lives: Floats, rates: Floats, loading: float, error: float = 0.0) -> float:
    """The probability (Sicherheitsniveau) that a portfolio's events stay within the loading: Φ(s·E/√Var).

    `error` is the relative standard error of E, where that is to be covered too.
    """
    return float(scipy.special.ndtr(loading / np.hypot(_relative_deviation(lives, rates), error)))


def total_factor(sign: int, fluctuation: float, margins: Sequence[float], further: Sequence[float]) -> Decimal:
    """(1 ± s)·(1 ± Σ margins)·Π(1 ± further), with `sign` +1 or −1."""
    factor = Decimal(1)
    for part in (as_decimal(fluctuation), sum(map(as_decimal, margins), Decimal(0)), *map(as_decimal, further)):
        if 1 + sign * part <= 0:
            raise MethodError(f"a downward loading of {part:.1%} leaves nothing of the rates")
        factor *= 1 + sign * part
    return factor


def load_rates(rates: Floats, factor: Decimal) -> Floats:
    """rates × factor, capped at 1. A closing rate of 1 stays 1 under a downward loading."""
    return np.where(rates == 1, 1.0, np.minimum(multiply(rates, factor), 1.0))
