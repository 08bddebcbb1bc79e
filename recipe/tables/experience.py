"""From a source's cells to the curves that a table starts with."""

import numpy as np
import pandas as pd

from tafelwerk.actuarial.ratios import longest_reliable_run
from tafelwerk.recipe.curves import Curve, Curves, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.records import ReliableAges
from tafelwerk.recipe.selection import DeclaredExperience


def at_middle_ages(cells: pd.DataFrame) -> pd.DataFrame:
    """Give each cell an `age`: the middle of its band, rounded down; the first age of an open band."""
    first, last = cells["age_from"].to_numpy(), cells["age_to"].to_numpy()
    return cells.assign(age=np.where(last >= MAX_AGE, first, (first + last) // 2))


def experience_curves(cells: pd.DataFrame, weighting: str) -> Curves:
    """Raw rates at all ages: events / initial exposure, by count or by amount."""
    suffix = "_amount" if weighting == "amount" else ""
    weighted = {name: cells[name + suffix] for name in ("exposure", "central_exposure", "events")}
    counts = {"lives": cells.get("exposure", np.nan), "event_count": cells.get("events", np.nan)}
    frame = at_middle_ages(cells)[
        [axis for axis in ("sex", "age", "duration", "age_from", "age_to") if axis in cells or axis == "age"]
    ]
    frame = frame.assign(**weighted, **counts)
    return split_curves(frame.assign(rate=frame["events"] / frame["exposure"].where(frame["exposure"] > 0)))


def by_year(cells: pd.DataFrame, weighting: str) -> pd.DataFrame:
    """Cells that are also broken down by year, and perhaps by report lag, in the table's weighting."""
    suffix = "_amount" if weighting == "amount" else ""
    keys = at_middle_ages(cells).rename(columns=lambda name: name.removeprefix("by "))
    weighted = {name: cells[name + suffix] for name in ("exposure", "central_exposure", "events")}
    return keys[[name for name in ("sex", "age", "duration", "year", "report_lag") if name in keys]].assign(**weighted)


def in_declared_ranges(experience: Curves, declared: DeclaredExperience) -> Curves:
    """Each curve within its `ages:`. A band must lie wholly inside or outside them."""
    chosen = {}
    for curve, frame in experience.items():
        ages = declared.for_curve(curve.sex, curve.duration).ages
        first, last = ages or (0, MAX_AGE)
        chosen[curve] = frame[(frame["age_to"].to_numpy() >= first) & (frame["age_from"].to_numpy() <= last)]
        _refuse_unfit_bands(curve, chosen[curve], first, min(last, MAX_AGE - 1))
    return chosen


def _refuse_unfit_bands(curve: Curve, frame: pd.DataFrame, first: int, last: int) -> None:
    if frame.empty:
        raise DataError(f"there is no experience for {curve} at these ages; change `ages` or filter the curve out")
    starts, ends = frame["age_from"].to_numpy(), frame["age_to"].to_numpy()
    names = [f"{start}+" if end >= MAX_AGE else f"{start}-{end}" for start, end in zip(starts, ends, strict=True)]
    for index in np.flatnonzero((starts < first) | (ends > last)):
        raise DataError(
            f"the age band {names[index]} ({curve}) is not within the table's ages; set `ages` to leave it out"
        )
    for index in np.flatnonzero(starts[1:] <= ends[:-1]):
        raise DataError(f"the age bands {names[index]} and {names[index + 1]} ({curve}) overlap; set `age_bands`")


def starting_state(curves: Curves, origin: str | None = None) -> Curves:
    """Curves as a table before its first step."""
    return {
        curve: pd.DataFrame(
            {
                "rate": frame["rate"].array,
                "origin": origin or frame["origin"].array,
                "segment": np.zeros(len(frame), "int64"),
            },
            frame.index,
        )
        for curve, frame in curves.items()
    }


def reliable_ages(experience: Curves) -> list[ReliableAges]:
    """For each curve, the longest range of ages with enough events to graduate."""
    found: list[ReliableAges] = []
    for curve, frame in experience.items():
        first, last, lives, events = (
            frame[name].to_numpy(float) for name in ("age_from", "age_to", "lives", "event_count")
        )
        if np.isnan(events).any():
            continue
        if (first == last).all():  # an age that is missing ends a run
            first = last = np.arange(frame.index[0], frame.index[-1] + 1)
            lives, events = (frame[name].reindex(first).to_numpy() for name in ("lives", "event_count"))
        with np.errstate(divide="ignore", invalid="ignore"):
            run = longest_reliable_run(lives, events / lives)
        found.append({**curve.as_record(), "ages": [int(first[run[0]]), int(last[run[1]])] if run else None})
    return found
