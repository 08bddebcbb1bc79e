"""Mortality that improves with the calendar year: q(x, t) = q(x, base year)·exp(−F(x)·(t − base year))."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.errors import MethodError


def with_margin(trend: Floats, margin: float) -> Floats:
    """Add `margin` to the yearly improvement 1 − e^(−F) (Trendzuschlag)."""
    if not np.all(np.exp(-trend) > margin):
        raise MethodError("the trend and its margin come to an improvement of 100 % a year or more")
    return -np.log(np.exp(-trend) - margin)


def improvement(years: Integers | Floats, start: Floats, target: Floats, damping: tuple[int, int] | None) -> Floats:
    """The exponent after so many years. With damping (T₁, T₂) the yearly trend goes linearly from start to target."""
    if damping is None:
        return start * years
    first, last = damping
    damped = np.clip(years, first, last) - first
    at_target = damped * (damped - 1) / (2 * (last - first)) + np.maximum(years - last, 0)
    return start * (years - at_target) + target * at_target


def estimate_trend(years: Floats, rates: Floats) -> float:
    """F of one age: the slope of −ln q over the years, by least squares."""
    if len(np.unique(years)) < 2:
        raise MethodError("a trend needs at least two periods")
    if not np.all((rates > 0) & (rates <= 1)):
        raise MethodError("a fit to logarithms needs rates above 0 and at most 1")
    centred = years - years.mean()
    return float(-(centred * np.log(rates)).sum() / (centred**2).sum())
