"""A stage: one table of a study, what it is made from, and its checks. In Dagster it is an asset.

A stage is handed the stages that it reads and a `StudyYear`. It cannot reach the rest of the plan.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Details, Store, table_of
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.intake.discovery import InputFile
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.digest import code_versions, digest
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.study import Study
from tafelwerk.recipe.study_file import StudyFile
from tafelwerk.release.acceptance import Acceptance
from tafelwerk.release.private import PrivateDetails
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.plots import Chart
from tafelwerk.report.words import Words


@dataclass(frozen=True, eq=False)
class StudyYear:
    """A study, the release year that it is derived for, and where."""

    file: StudyFile
    year: int
    words: Words
    workspace: Workspace

    @property
    def study(self) -> Study:
        return self.file.study


class CurrentRun(Protocol):
    """What a stage knows of the run that builds it."""

    @property
    def acceptance(self) -> Acceptance | None: ...

    @property
    def say(self) -> Callable[[str], None]: ...


@dataclass
class Built:
    subject: Any
    """What the stage's checks examine."""
    record: StageRecord
    charts: Callable[[], dict[str, Chart]]
    """Called only by those who show something."""
    private: PrivateDetails = field(default_factory=PrivateDetails)


class Stage:
    description: str

    def __init__(self, study_year: StudyYear, owner: str | None, name: str) -> None:
        self.study_year, self.study, self.words = study_year, study_year.study, study_year.words
        self.owner, self.name = owner or "", name
        self.id = f"{owner}/{name}" if owner else name
        self.key = f"{study_year.study.name}/{self.id}"
        self.table = table_of(self.id)

    def reads(self) -> Sequence["Stage"]:
        return ()

    @cached_property
    def upstream(self) -> list["Stage"]:
        return list(dict.fromkeys(self.reads()))

    @cached_property
    def ancestors(self) -> list["Stage"]:
        """All the stages of its own study that it rests on, each after those that it reads."""
        own = [each for each in self.upstream if each.study_year is self.study_year]
        return list(dict.fromkeys(stage for each in own for stage in (*each.ancestors, each)))

    def declared(self) -> Any:
        """The part of the study that the stage and its checks read."""
        raise NotImplementedError

    @cached_property
    def own_digest(self) -> str:
        """Of what cannot change while the plan lasts."""
        return digest(self.key, self.declared(), self.study.language, code_versions())

    def input_files(self) -> list[InputFile]:
        """The user's files that the stage reads, as they are now."""
        return []

    def input_hashes(self) -> dict[str, str]:
        return {file.name: file.sha256() for file in self.input_files()}

    def checks(self) -> Sequence[Check]:
        raise NotImplementedError

    def build(self, run: CurrentRun, store: Store) -> Built:
        """Derive the stage's table into the store."""
        raise NotImplementedError

    def conclude(self, run: CurrentRun, store: Store, built: Built, details: Details) -> None:
        """What must not happen before the checks have passed."""

    def stop(self, built: Built, details: Details) -> None:
        """What happens instead where a blocking check has failed."""

    def reuse(self, store: Store) -> bool:
        """Let the stored result, whose fingerprint is right, stand in for a new build; false if it cannot."""
        return True

    def curves(self, store: Store, need: Need) -> Curves:
        """The stage's table, for a step that reads it."""
        raise NotImplementedError

    def side(self, name: str) -> str:
        return f"{self.table}__{name}"


Providers = Callable[[Iterable[Need]], Mapping[Need, Stage]]
"""Hands a stage that is being made the stages that meet its needs. The stage keeps those, and not this."""


class Fingerprints(dict[Stage, str]):
    """A hash of all that a stage depends on, through its upstream stages too, at the time of first asking."""

    def __missing__(self, stage: Stage) -> str:
        upstream = [self[each] for each in stage.upstream]
        self[stage] = digest(stage.own_digest, self.input_hashes(stage), upstream)
        return self[stage]

    def input_hashes(self, stage: Stage) -> dict[str, str]:
        return stage.input_hashes()
