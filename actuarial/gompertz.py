"""The modified Gompertz law: ln(−ln(1 − q)) is a polynomial in age."""

import numpy as np
from numpy.polynomial import Polynomial, polynomial

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.actuarial.errors import MethodError


def log_hazard(ages: Integers, rates: Floats) -> Floats:
    unusable = ~((rates > 0) & (rates < 1))
    if unusable.any():
        raise MethodError(
            f"a fit to logarithms needs rates above 0 and below 1, which fails at {name_ages(ages[unusable])}"
        )
    return np.log(-np.log1p(-rates))


def fit_gompertz(ages: Integers, rates: Floats, degree: int) -> Floats:
    """Least-squares coefficients for unscaled age, constant term first."""
    if len(ages) <= degree:
        raise MethodError(f"degree {degree} needs at least {degree + 1} support ages, but there are {len(ages)}")
    coefficients = Polynomial.fit(ages, log_hazard(ages, rates), degree).convert().coef
    return np.pad(coefficients, (0, degree + 1 - len(coefficients)))


def gompertz_rates(ages: Integers, coefficients: Floats) -> Floats:
    """q = 1 − exp(−exp(c₀ + c₁x + c₂x² + ...))."""
    with np.errstate(over="ignore"):
        return -np.expm1(-np.exp(polynomial.polyval(ages, coefficients)))
