"""When a source's claims happened and how long they took to be reported: all of them, whatever the window or filter."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from typing_extensions import TypedDict

from tafelwerk.actuarial.delays import Delays, estimate_delays


class ReportCounts(TypedDict):
    """The claims of one event, as JSON. They stay in the workspace, because a day can be one person's."""

    by_day: dict[str, int]
    """By the day of the event."""
    by_delay: dict[str, int]
    """By the days from the event to its report."""
    last_report: str


def added_up(parts: Iterable[Mapping[str, ReportCounts]]) -> dict[str, ReportCounts]:
    """Each part holds the counts of a file or a company, by event."""
    totals: dict[str, ReportCounts] = {}
    for event, counts in (each for part in parts for each in part.items()):
        total = totals.setdefault(event, ReportCounts(by_day={}, by_delay={}, last_report=""))
        total["by_day"] = dict(Counter(total["by_day"]) + Counter(counts["by_day"]))
        total["by_delay"] = dict(Counter(total["by_delay"]) + Counter(counts["by_delay"]))
        total["last_report"] = max(total["last_report"], counts["last_report"])
    return totals


@dataclass(frozen=True)
class Reports:
    counts: ReportCounts
    window: tuple[date, date]

    def last_report(self) -> date:
        return date.fromisoformat(self.counts["last_report"])

    def delays(self, until: date) -> Delays:
        by_day, by_delay = self.counts["by_day"], self.counts["by_delay"]
        horizons = [(until - date.fromisoformat(day)).days for day in by_day]
        by_horizon = np.bincount(horizons, list(by_day.values())).astype(float)
        delays = np.bincount(list(map(int, by_delay)), list(by_delay.values()), len(by_horizon)).astype(float)
        return estimate_delays(delays, by_horizon)

    def horizons(self, year: int, until: date) -> np.ndarray:
        """Of the window's days in that year."""
        first, last = max(self.window[0], date(year, 1, 1)), min(self.window[1], date(year, 12, 31))
        return np.arange((until - last).days, (until - first).days + 1)
