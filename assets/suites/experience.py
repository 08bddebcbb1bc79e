"""Checks on a table's raw experience."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, private
from tafelwerk.assets.suites.naming import name_cell
from tafelwerk.assets.suites.pool import reconciled
from tafelwerk.assets.suites.sources import unmatched_values
from tafelwerk.assets.suites.tables import Rates, by_curve
from tafelwerk.recipe.curves import Curve, age_range, join_curves
from tafelwerk.recipe.message import Message


@dataclass
class Raw(Rates):
    totals_before: dict[str, float] = field(default_factory=dict)
    companies: pd.DataFrame = field(default_factory=pd.DataFrame)
    filter_matches: pd.DataFrame = field(default_factory=pd.DataFrame)

    def declared_ages(self, curve: Curve) -> tuple[int, int]:
        assert self.table.experience
        frame = self.curves[curve]
        found = frame["age_from"].iloc[0], frame["age_to"].iloc[-1]
        return self.table.experience.for_curve(curve.sex, curve.duration).ages or found


@check
def totals_reconciled(raw: Raw) -> Finding:
    """Exposure and events over all ages equal those of the source, less what the table's filters took."""
    all_ages = join_curves(raw.inputs.own_experience())
    return reconciled(raw.totals_before, {name: all_ages[name].sum() for name in raw.totals_before})


@check
def events_within_exposure(raw: Raw) -> Finding:
    """No cell in a graduated range has more events than exposure. Elsewhere a small cell rightly may."""
    # A Poisson fit can take such a cell.
    graduations = [
        step
        for step in raw.table.second_order
        if step.phase == "graduated"
        and not raw.table.start_from
        and step.declared.get("smoothing") not in ("auto", None)
    ]
    cells = {}
    for curve, frame in raw.curves.items():
        graduated = np.zeros(len(frame), dtype=bool)
        for step in (each for each in graduations if each.covers(curve)):
            ages = getattr(step.for_curve(curve.sex, curve.duration), "ages", None)
            graduated |= frame.index.isin(age_range(ages or raw.declared_ages(curve)))
        cells[curve] = frame[graduated]
    frame = join_curves(cells)
    return Finding(
        frame.assign(excess=frame["events"] - frame["exposure"]),
        [between("excess", highest=0)],
        lambda row: Message(
            "{cell}: {count:,.10g} events on an exposure of {exposure:,.10g}",
            cell=name_cell(row),
            count=row.events,
            exposure=row.exposure,
        ),
        Message("Check that the columns are not swapped, or narrow the graduated ages"),
    )


@check
def no_gaps(raw: Raw) -> Finding:
    """A file of cells leaves out no age within the table's range."""
    ages = {}
    for curve, frame in raw.curves.items():
        wanted = age_range(raw.declared_ages(curve))
        covered = (frame["age_from"].to_numpy() <= wanted[:, None]) & (wanted[:, None] <= frame["age_to"].to_numpy())
        # A life cannot be in a late duration at the youngest ages.
        youngest = min(each["age_from"].iloc[0] for each in raw.curves.values()) + (curve.duration or 1) - 1
        missing = ~covered.any(axis=1) & ((wanted >= youngest) | ((curve.duration or 1) == 1))
        ages[curve] = pd.DataFrame({"missing": np.where(missing, missing.sum(), 0)}, wanted)
    return Finding(
        join_curves(ages),
        [between("missing", highest=raw.thresholds.missing_ages)],
        offences=by_curve(lambda cells: Message("no cell")),
        remedy=Message(
            "Add them (with exposure 0 if there was none), change `ages`, or set `checks: {{missing_ages: N}}`"
        ),
    )


def _silence(row: Any) -> Message:
    who = Message("the pool") if pd.isna(row.company) else Message("company '{company}'", company=row.company)
    if pd.notna(row.year):
        who = Message("{who} in {year}", who=who, year=int(row.year))
    return Message("{who} has no event where {count:,.0f} are expected", who=who, count=row.expected)


@private
@check
def no_silent_delivery(raw: Raw) -> Finding:
    """No company or year is without events where the pool's rates expect many."""
    companies = raw.companies
    return Finding(
        companies.assign(missed=companies["expected"].where(companies["events"] == 0, 0.0)),
        [between("missed", highest=raw.thresholds.silent_delivery_events)],
        _silence,
        Message(
            "Check its exit codes and that it is up to date, filter it out, "
            "or raise `checks: {{silent_delivery_events: N}}`"
        ),
        keys=["company", "year"],
    )


@check
def has_events(raw: Raw) -> Finding:
    """The experience holds events at all."""
    return Finding(
        pd.DataFrame({"found": [raw.frame["events"].sum() > 0]}),
        [between("found", lowest=1)],
        lambda row: Message("there is no event at the table's ages"),
        Message("Check the event's `codes`, the filters and the window"),
    )


@private
@check
def filters_match(raw: Raw) -> Finding:
    """Every value named in a filter occurs in the data, so that no misspelt exclusion goes unnoticed."""
    return unmatched_values(raw.filter_matches, raw.thresholds)
