"""Credibility: how far a portfolio's own experience counts against a prior."""

from dataclasses import dataclass

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError


def limited_fluctuation(actual: float, variance: float, accuracy: float, confidence: float) -> float:
    """Z = min(1, r·A / (u·√V)), with u the two-sided normal quantile."""
    if not (actual > 0 and variance > 0):
        return 0.0
    return min(1.0, accuracy * actual / float(scipy.special.ndtri((1 + confidence) / 2) * np.sqrt(variance)))


def square_root_rule(events: float, standard: float) -> float:
    """Z = min(1, √(n / standard))."""
    return min(1.0, float(np.sqrt(events / standard)))


@dataclass(frozen=True)
class BuhlmannStraub:
    within: float
    """s², the variance of a ratio of weight 1 about its group's mean."""
    between: float
    """a, the variance of the groups' true means; 0 where they differ by no more than chance."""
    mean: float
    own: Floats
    credibility: Floats

    @property
    def estimates(self) -> Floats:
        return self.credibility * self.own + (1 - self.credibility) * self.mean


def buhlmann_straub(ratios: Floats, weights: Floats) -> BuhlmannStraub:
    """A row for each group and a column for each period. A period without weight is none of that group's."""
    totals, periods = weights.sum(axis=1), (weights > 0).sum(axis=1)
    if len(totals) < 2 or not (periods - 1).sum() > 0:
        raise MethodError("Bühlmann-Straub needs at least two groups, and one of them with two periods")
    ratios = np.where(weights > 0, ratios, 0.0)
    own = (weights * ratios).sum(axis=1) / totals
    overall, whole = totals @ own / totals.sum(), totals.sum()
    within = (weights * (ratios - own[:, None]) ** 2).sum() / (periods - 1).sum()
    between = max(0.0, (totals @ (own - overall) ** 2 - (len(own) - 1) * within) / (whole - totals @ totals / whole))
    if between == 0:
        return BuhlmannStraub(within, 0.0, overall, own, 0 * own)
    credibility = totals / (totals + within / between)
    return BuhlmannStraub(within, between, credibility @ own / credibility.sum(), own, credibility)
