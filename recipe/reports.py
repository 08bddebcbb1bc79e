"""When a source's claims happened and how long they took to be reported: all of them, whatever the window or filter."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from typing_extensions import TypedDict

from tafelwerk.actuarial.delays import Delays, estimate_delays

LAST_REPORTS = 3
"""So many are kept, so that a stray one or two do not hide where the others stop."""


class ReportCounts(TypedDict):
    """The claims of one event in one file or company. They stay in the workspace, because a day can be one person's."""

    by_day: dict[str, int]
    """By the day of the event."""
    by_delay: dict[str, int]
    """By the days from the event to its report."""
    last_reports: list[str]
    """Their days, in order."""


def by_event(parts: Iterable[Mapping[str, ReportCounts]]) -> dict[str, list[ReportCounts]]:
    found: dict[str, list[ReportCounts]] = {}
    for event, counts in (each for part in parts for each in part.items()):
        found.setdefault(event, []).append(counts)
    return found


def _horizons(by_day: Iterable[str], until: date) -> np.ndarray:
    return np.array([(until - date.fromisoformat(day)).days for day in by_day])


@dataclass(frozen=True)
class Reports:
    parts: list[ReportCounts]
    """One for each file or company."""
    window: tuple[date, date]

    def last_report(self) -> date:
        return date.fromisoformat(max(part["last_reports"][-1] for part in self.parts))

    def delays(self, until: date) -> Delays:
        by_day, by_delay = Counter[str](), Counter[str]()
        for part in self.parts:
            by_day.update(part["by_day"])
            by_delay.update(part["by_delay"])
        by_horizon = np.bincount(_horizons(by_day, until), list(by_day.values())).astype(float)
        delays = np.bincount(list(map(int, by_delay)), list(by_delay.values()), len(by_horizon)).astype(float)
        return estimate_delays(delays, by_horizon)

    def horizons(self, year: int, until: date) -> np.ndarray:
        """Of the window's days in that year."""
        first, last = max(self.window[0], date(year, 1, 1)), min(self.window[1], date(year, 12, 31))
        return np.arange((until - last).days, (until - first).days + 1)

    def most_expected_at_the_end(self, until: date) -> float:
        """Of any one part: the reports that the delays lead one to expect in the days that hold only its last few."""
        delays, expected = self.delays(until), []
        for part in self.parts:
            horizons = _horizons(part["by_day"], until)
            quiet_days = (until - date.fromisoformat(part["last_reports"][0])).days
            by_now, by_then = delays.completeness(horizons), delays.completeness(horizons - quiet_days)
            shares = 1 - np.divide(by_then, by_now, out=np.ones(len(horizons)), where=by_now > 0)
            expected.append(float(shares @ list(part["by_day"].values())))
        return max(expected)
