"""What lineage.json holds. A key that is not required is absent from some releases, so a reader must allow for that."""

from typing import NotRequired

from typing_extensions import TypedDict

from tafelwerk.recipe.meaning import MeaningRecord, Side
from tafelwerk.recipe.records import (
    CurveKeys,
    Declared,
    ExitReason,
    Figures,
    FilterRecord,
    MovementRecord,
    OpenClaims,
    StepRecord,
    Totals,
)

Remark = dict[str, object]
"""One of the reader's notes on a file. A release passes it on, and only `intake` knows its keys."""


class RowCounts(TypedDict):
    """What became of a file's rows."""

    read: int
    rejected: int
    used: int
    filtered: int
    skipped: NotRequired[dict[str, int]]
    """Lines that are no rows of data, by what they are."""


class HashedFile(TypedDict):
    """A file by its name and content."""

    file: str
    """In a release, the deliveries of a pool have numbers for names."""
    sha256: str
    bytes: NotRequired[int]


class InputRecord(HashedFile):
    """One file of a source. Another study's release has only the `rows`."""

    rows: RowCounts
    role: NotRequired[str]
    """Where a company's files are counted together: records, snapshots, exits or claims."""
    dialect: NotRequired[Declared]
    """How it was read, in the keys of a study's `dialect`."""
    passed_over: NotRequired[list[Remark]]
    """The sheets and columns that were not read."""
    subtotals: NotRequired[dict[str, list[str]]]
    """By column, the labels of the rows that only add up others."""
    exit_reasons: NotRequired[dict[str, str]]
    """What each of its words for an exit was taken to mean."""
    outside_window: NotRequired[int]
    """How many records lie outside the period of observation."""
    unreadable_but_filtered: NotRequired[int]
    """How many rows would be rejected, if a filter did not leave them out anyway."""


class ReleaseName(TypedDict):
    """A release of another study."""

    study: str
    version: str


class SourceFindings(TypedDict, total=False):
    """What reading a source has shown. Its kind decides which keys it has."""

    maps: list[HashedFile]
    """The files that give codes their meanings."""
    window: Declared | None
    """The first and last day observed."""
    filters: list[FilterRecord]
    exit_reasons: list[ExitReason]
    """How the files' words for an exit were understood."""
    movement: list[MovementRecord]
    """Of records by date and extracts: the whole pool's movement table, before any filter."""
    open_claims: OpenClaims
    companies: int
    totals: Totals
    release: ReleaseName
    """Where a table of another study comes from."""


class SourceRecord(SourceFindings):
    """A source in the lineage."""

    declared: Declared
    inputs: list[InputRecord]
    data: list[str]
    """`simulated` and `illustrative`, as far as they apply; empty for real data."""


class TableRecord(TypedDict):
    """A table in the lineage."""

    title: str | None
    decimals: NotRequired[int | None]
    data: list[str]
    """The labels of all sources that reach it."""
    steps: list[StepRecord]
    thresholds: Declared
    """The limits of its checks."""
    references: NotRequired[list[Declared]]
    """The `source` and `reason` of each table that it is checked against."""
    compared_with: NotRequired[list[str]]
    meaning: NotRequired[MeaningRecord]
    """What its second order stands for."""
    first_order_meaning: NotRequired[MeaningRecord | None]


class ResultRecord(TypedDict):
    """A valuation or an analysis in the lineage."""

    parameters: Declared
    found: Figures
    file: str
    """The stem of its files in the release."""
    data: list[str]


class SimulationRecord(TypedDict):
    """The simulated pool of a study."""

    parameters: Declared
    drawn: dict[str, int]
    """How many records of each kind there are."""


class ChangedRate(CurveKeys):
    """One rate in two releases."""

    age: int
    old: float
    new: float
    change: float | None
    """Relative to the old rate. JSON has None for an infinite one."""


class RateChanges(TypedDict):
    """How one order of one table differs between two releases. The whole numbers count rates."""

    table: str
    order: str
    cells: int
    changed: int
    added: int
    removed: int
    largest: ChangedRate | None
    median_change: NotRequired[float | None]
    """Among the rates that changed, if any did."""


class CompanyChanges(TypedDict):
    """How the companies of the pools differ between two releases. It names none."""

    missing: int
    new: int
    largest_exposure_change: float | None


class DriftRecord(TypedDict):
    """How far a release has moved from the one before."""

    previous: str
    """The version of that one."""
    limits: Declared
    rates: list[RateChanges]
    companies: CompanyChanges | None
    exceeded: bool
    accepted: str | None
    """The reason, if a limit is exceeded and someone has accepted that."""
    accepted_by: NotRequired[str]
    accepted_at: NotRequired[str]


class AcceptanceRecord(TypedDict):
    """Who let a held release through, when and why."""

    reason: str
    by: str
    at: str
    drift: str
    """A hash of all that held it."""


class Approval(TypedDict):
    """Who approved a release, when and why. A candidate has only `by`, which is None."""

    by: str | None
    at: NotRequired[str]
    reason: NotRequired[str]


class Lineage(TypedDict):
    """All that a release was made from, and how."""

    format: int
    study: str
    title: str | None
    description: str | None
    language: str
    version: str
    year: int
    """The release year."""
    fingerprint: str
    """A hash of the study, its inputs and the code."""
    data: list[str]
    """The labels of all its sources."""
    code: dict[str, str]
    """The versions of the product and its libraries."""
    simulation: NotRequired[SimulationRecord | None]
    sources: dict[str, SourceRecord]
    tables: dict[str, TableRecord]
    bases: NotRequired[dict[str, Declared]]
    safe_sides: NotRequired[dict[str, dict[str, Side]]]
    """By basis and role, where the rates are known to be loaded."""
    results: NotRequired[dict[str, ResultRecord]]
    drift: DriftRecord | None
    """None for a study's first release."""
    approval: NotRequired[Approval | None]
    """None unless the study requires one."""
    acceptance: NotRequired[AcceptanceRecord]
    """Only if a check held the release."""
