"""What a step records of itself. The records are plain dicts, and reach lineage.json as they are."""

from collections.abc import Mapping
from typing import Any, NotRequired

# Before Python 3.12, pydantic can validate only this TypedDict.
from typing_extensions import TypedDict

Declared = dict[str, Any]
"""A part of a study by its keys, as written or with defaults filled in. The model that reads it says which they are."""
Figures = dict[str, Any]
"""What one step has fitted, or one analysis has found. Each chooses its own keys."""
Totals = Mapping[str, float | None]
"""Sums by measure, such as `exposure`; None where a release withholds one."""


class CurveKeys(TypedDict):
    """Which curve of a table a record is about."""

    sex: str
    duration: int | None
    birth_year: int | None


class CurveRecord(CurveKeys):
    """What a step did to one curve."""

    parameters: Declared
    """All that applied to this curve, defaults too."""
    fitted: Figures
    ages_set: NotRequired[list[list[int]]]
    """The first and last of each run of ages that it set. A loading has none, because it sets all."""


class ReliableAges(CurveKeys):
    """Where a curve has enough events to graduate."""

    ages: list[int] | None
    """The first and last age of the longest such range."""


class FilterRecord(TypedDict):
    """A filter, with the totals before and after it."""

    filter: Declared
    before: Totals
    after: Totals


class StepDetails(TypedDict, total=False):
    """What a step says of itself. A study's own steps and the loading have `reason`, `declared` and `curves`."""

    reason: str | None
    declared: Declared
    """As the study writes it."""
    curves: list[CurveRecord]
    parameters: Declared
    """Of `exposure`, `start_from` and `round`, which treat all curves alike."""
    filters: list[FilterRecord]
    """Of `exposure`: those of the table's experience."""
    total: float | None
    """Of `exposure` and `events`; None where it is withheld."""
    reliable_ages: list[ReliableAges]
    """Of `raw`."""
    withheld: int
    """Of `raw` in a release: how many cells could give away one person's sum."""


class StepRecord(StepDetails):
    """A step in its place among a table's steps."""

    number: int
    """Counted from 1 through all stages of the table."""
    step: str
    """Its name, such as `whittaker_henderson`."""


class MovementRecord(TypedDict):
    """A line of the movement table. Exits are negative, so that a year's other lines add up to its last."""

    year: int
    item: str
    count: int
    amount: float | None
    """None where the files have no amounts, or where it is withheld."""


class OpenClaims(TypedDict):
    """The claims whose event lies in the window, before any filter."""

    share: float
    """The share at which an open claim counts as accepted."""
    found_by: str
    """`declared`, or `estimated` from the claims decided."""
    open: int
    accepted: int
    declined: int
    part_of_events: float | None
    """What the open claims add, as a share of all disablements counted; None if disability is not studied."""


class ExitReason(TypedDict):
    """A word for an exit in the files, and what it was taken to mean."""

    code: str
    meaning: str
    rows: int
