"""All that Dagster is told of a stage, as plain data that can be sent to another process."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tafelwerk.release.workspace import Workspace


@dataclass(frozen=True)
class Outline:
    """Before the stage is built."""

    key: str
    upstream: list[str]
    study: str
    owner: str
    """The source, table or result; empty for the release."""
    description: str
    fingerprint: str
    checks: list[tuple[str, str, bool]]
    """Each one's name and description, and whether it blocks."""
    has_refresh: bool
    fresh_days: float


@dataclass(frozen=True)
class Outcome:
    """Afterwards."""

    fingerprint: str
    checks: list[dict[str, Any]]
    has_passed: bool
    table: str
    database: Path
    rows: int
    columns: list[tuple[str, str, str]]
    """Each one's name, type and meaning."""
    parameters: dict[str, Any]
    plots: dict[str, str]
    """Addresses that hold the image itself, by name."""
    report: Path | None
    """This and the following are a release's."""
    is_new: bool
    is_candidate: bool


News = tuple[str, Outcome | str]
"""A stage's key, and its outcome or else its error."""


@dataclass(frozen=True)
class Course:
    """What a run is about to do."""

    run_id: str
    workspace: Workspace
    year: int
    outlines: list[Outline]
    """In the order of building."""
    stored: set[str]
    """The keys of the stages that need not be built again."""
