"""The four-parameter logistic law for the oldest ages."""

from typing import NamedTuple

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.gompertz import log_hazard

# The growth rates b that a fit tries. Mortality grows by about 0.1 a year, so this covers every plausible shape.
_GROWTH_RATES = np.geomspace(1e-3, 0.6, 40)
# Graduated rates look exact to a fit, but no rate at these ages is known to better than this share of itself.
_KNOWN_TO = 0.005


class Logistic(NamedTuple):
    alpha: float
    beta: float
    b: float
    c: float


class LogisticFit(NamedTuple):
    """The best fit, and the span of last rates among the fits that the support cannot tell from it."""

    parameters: Logistic
    root_mean_square_error: float
    lowest_last_rate: float
    highest_last_rate: float


def logistic_rates(ages: Integers, law: Logistic) -> Floats:
    """q = 1 − exp(−(β·e^{bx} / (1 + α·e^{bx}) + c))."""
    with np.errstate(all="ignore"):
        growth = np.exp(law.b * ages)
        return -np.expm1(-(law.beta * growth / (1 + law.alpha * growth) + law.c))


def fit_logistic(ages: Integers, rates: Floats, last_age: int) -> LogisticFit:
    """Least squares on the rates, among curves with no pole up to `last_age`.

    The parameters are badly determined, so the fit is profiled over b and repeated without the first and without
    the last support age. The span covers those refits and every b within the 95 % F-region of the best fit or
    within 0.5 % of the rates.
    """
    if len(ages) < 6:
        raise MethodError(f"four parameters need at least 6 support ages, but there are {len(ages)}")
    log_hazard(ages, rates)
    profile = _profile(ages, rates, last_age)
    error, best = profile[0]
    spare = len(ages) - 4
    limit = max(error * (1 + 4 / spare * scipy.special.fdtri(4, spare, 0.95)), np.sum((_KNOWN_TO * rates) ** 2))
    rivals = [law for rival_error, law in profile if rival_error <= limit]
    rivals += [_profile(ages[part], rates[part], last_age)[0][1] for part in (slice(1, None), slice(None, -1))]
    last_rates = [float(logistic_rates(np.array([last_age]), law)[0]) for law in rivals]
    return LogisticFit(best, float(np.sqrt(error / len(ages))), min(last_rates), max(last_rates))


def _profile(ages: Integers, rates: Floats, last_age: int) -> list[tuple[float, Logistic]]:
    """Squared error and parameters for each trial b and for the freed best one, best first.

    The search runs on μ = level + slope·u / (1 + bend·u) with u = (e^{b(x − x₀)} − 1) / b. That is the same family
    (b and −b give the same curves), but its parameters are nearly independent.
    """
    origin = int(ages[0])
    span = max(last_age, int(ages[-1])) - origin
    hazard = -np.log1p(-rates)

    def unpack(point: Floats) -> tuple[float, float, float, float]:
        level, slope, log_last_denominator, b = point
        return level, slope, np.expm1(log_last_denominator) * b / np.expm1(b * span), b

    def residuals(point: Floats) -> Floats:
        level, slope, bend, b = unpack(point)
        u = np.expm1(b * (ages - origin)) / b
        return -np.expm1(-(level + slope * u / (1 + bend * u))) - rates

    def law(point: Floats) -> Logistic:
        level, slope, bend, b = unpack(point)
        shift = np.exp(-b * origin) / (b - bend)
        return Logistic(*map(float, (bend * shift, slope * b * shift / (b - bend), b, level - slope / (b - bend))))

    lower, upper = np.array([0, -np.inf, -8, _GROWTH_RATES[0]]), np.array([np.inf, np.inf, 40, _GROWTH_RATES[-1]])
    start = np.array([hazard[0], (hazard[-1] - hazard[0]) / (ages[-1] - origin), 0.0])
    points = []
    for b in _GROWTH_RATES:
        fit = scipy.optimize.least_squares(
            lambda p, b=b: residuals(np.append(p, b)), start, bounds=(lower[:3], upper[:3]), gtol=1e-14
        )
        start = fit.x
        points.append(np.append(fit.x, b))
    nearest = min(points, key=lambda point: np.sum(residuals(point) ** 2))
    points.append(
        scipy.optimize.least_squares(residuals, nearest, bounds=(lower, upper), x_scale="jac", gtol=1e-15, xtol=1e-14).x
    )
    laws = [law(point) for point in points]
    errors = [float(np.nan_to_num(np.sum((logistic_rates(ages, each) - rates) ** 2), nan=np.inf)) for each in laws]
    return sorted(zip(errors, laws, strict=True))
