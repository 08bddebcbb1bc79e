"""What the checks of a release examine."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import pandas as pd

from tafelwerk.recipe.study import Study
from tafelwerk.release.lineage import DriftRecord


@dataclass
class Movement:
    """How far a release has moved from the one before."""

    previous: str | None
    findings: pd.DataFrame
    """A row for each measure: its keys, its `message`, what that `says` in English, and its `excess` over the limit."""
    record: DriftRecord | None
    """For the lineage; it names no company."""
    accepted: str | None = None


class Gathered(Protocol):
    """What the checks need of all that was gathered for a release."""

    study: Study


@dataclass
class Unpublished:
    """A release before it is written, and how it stands to those before it."""

    gathering: Gathered
    rates: pd.DataFrame
    steps: pd.DataFrame
    movement: Movement
    is_held_by_drift: bool
    accepted: str | None = None
    """Why it may pass the checks that hold it, with who said so and when."""
    foreign_tables: Sequence[str] = ()
    """Tables that another study file of this name published, and that this one lacks."""
    revived: Sequence[str] = ()
    """Withdrawn versions that this one would bring back."""
    to_later: Movement | None = field(default=None, kw_only=True)
    """Of a backfill before all releases: how far it is from the next one."""
