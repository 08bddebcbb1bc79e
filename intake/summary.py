"""What is known of a file once it is read. It is stored as JSON beside the file's rows."""

import json
from pathlib import Path
from typing import NotRequired, TypedDict, cast

from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import ExitReason
from tafelwerk.recipe.reports import ReportCounts

SUMMARY = "summary.json"


class PassedOver(TypedDict):
    """A column, a sheet or some rows that are not read."""

    what: str
    header: str
    reason: str


class Found(TypedDict, total=False):
    """What was detected of a file's format and dialect."""

    format: str
    encoding: str
    delimiter: str
    sheet: str
    content: str
    table: str
    age: str
    """The definition of age, where the file states it."""
    select_age: str | None
    header_row: int
    columns: list[dict[str, str]]
    """For each column that is read: its name, its header, and how its values are spelt."""
    births: str
    rate_per: str
    events: str


class Rows(TypedDict):
    read: int
    rejected: int
    skipped: dict[str, int]
    used: NotRequired[int]
    filtered: NotRequired[int]


class DateRange(TypedDict):
    first: str | None
    last: str | None
    days: int
    """How many different days there are."""
    heaped: dict[str, int]


class Profile(TypedDict, total=False):
    """It stays in the workspace, because it holds dates of birth."""

    rows: int
    ages: list[int | None]
    years: list[int]
    outside_window: int
    without_exposure: int | None
    dates: dict[str, DateRange]
    exit_reasons: list[ExitReason]


class Names(TypedDict):
    known: list[str]
    """What `codes` may call the file's columns."""
    mapped_but_absent: list[str]


class MovementLine(TypedDict):
    company: str | None
    pool: str | None
    year: int
    item: str
    count: int
    amount: float | None
    contracts: int
    """How many contracts the amount rests on."""


class Content(TypedDict, total=False):
    """What only some kinds of file have."""

    outside_window: int
    exit_reasons: dict[str, str]
    """The meaning of each spelling."""
    subtotals: dict[str, list[str]]
    """By column, the labels that stand for all its values."""
    unreadable_but_filtered: int
    movement: list[MovementLine]
    reports: dict[str, ReportCounts]
    companies: list[str]
    """The values of its column of companies; the empty one for rows without."""
    holds_claims: bool


class Summary(Content):
    rows: Rows
    dialect: Found
    passed_over: list[PassedOver]
    columns: list[str]
    keys: list[str]
    """The columns that a rejected row keeps, for the filters."""
    names: Names
    profile: Profile
    warnings: list[Message]


def write_summary(folder: Path, summary: Summary) -> None:
    (folder / SUMMARY).write_text(json.dumps(summary, default=Message.stored), encoding="utf-8")


def read_summary(folder: Path) -> Summary:
    stored = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    stored["warnings"] = [Message.from_stored(each) for each in stored["warnings"]]
    return cast(Summary, stored)
