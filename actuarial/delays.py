"""How long claims take to be reported, to the day.

A claim of day t is seen only if its delay is at most the days from t to the last day of reports: its horizon. The
delays are estimated under that truncation, as chain ladder would on periods of one day (Lynden-Bell, 1971).
"""

from dataclasses import dataclass

import numpy as np

from tafelwerk.actuarial.arrays import Floats


@dataclass(frozen=True)
class Delays:
    reported_within: Floats
    """For each number of days, the share of claims that are reported by then. The longest horizon counts as all."""
    variance: Floats
    """For each number of days, that of the logarithm of its development factor."""

    def completeness(self, horizons: np.ndarray) -> Floats:
        """The share reported of the claims of days with these horizons. After the last day of reports it is none."""
        return np.where(horizons < 0, 0.0, self.reported_within[horizons.clip(0, len(self.reported_within) - 1)])

    def standard_error(self, horizons: np.ndarray, weights: Floats) -> float:
        """Of Σ weight × completeness. Each day's development bears on the horizons that are shorter."""
        days = len(self.variance)
        parts = np.bincount(horizons.clip(0, days - 1), weights * self.completeness(horizons), days)
        return float(np.sqrt(self.variance @ (parts.cumsum() - parts) ** 2))


def estimate_delays(by_delay: Floats, by_horizon: Floats) -> Delays:
    """Both count the same claims, for 0 days and on to the longest horizon."""
    # No delay exceeds its horizon, so these are the claims reported within so many days that had so many to be.
    could_show = by_delay.cumsum() - (by_horizon.cumsum() - by_horizon)
    earlier = could_show - by_delay
    kept = np.divide(earlier, could_show, out=np.ones(len(by_delay)), where=could_show > 0)
    reported_within = np.append(np.cumprod(kept[:0:-1])[::-1], 1.0)
    variance = np.divide(by_delay, could_show * earlier, out=np.zeros(len(by_delay)), where=earlier > 0)
    return Delays(reported_within, variance)
