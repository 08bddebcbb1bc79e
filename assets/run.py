"""A run of stages, with its journal, whether Dagster leads it or the command line does."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from tafelwerk.assets.outline import Outcome, Outline
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.session import Session, failures
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import Details
from tafelwerk.assets.suites.drift import HOW_TO_ACCEPT
from tafelwerk.recipe.catalogue import describe
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.release.files import plain_data
from tafelwerk.release.journal import Journal
from tafelwerk.report.plots import data_uri

_LARGEST_METADATA = 200_000


@dataclass
class Run:
    """The resource that the assets of one run share."""

    session: Session
    on_start: Callable[[Stage], None] = lambda stage: None
    errors: list[TafelwerkError] = field(default_factory=list)
    results: dict[str, Details] = field(default_factory=dict)
    journal: Journal = field(default_factory=Journal)
    _plans: dict[tuple[str, int], Plan] = field(default_factory=dict)

    def stage_for(self, defined: Stage, year: int) -> Stage:
        """The same stage of the same study for another release year."""
        study_year = defined.study_year
        if year == study_year.year:
            return defined
        if (key := (study_year.study.name, year)) not in self._plans:
            self._plans[key] = Plan(study_year.file, study_year.workspace, year)
        return next(stage for stage in self._plans[key].stages if stage.id == defined.id)

    def materialise(self, stage: Stage, run_id: str) -> Outcome:
        study = stage.study.name
        self.on_start(stage)
        self.journal.begin(stage.study_year.workspace, study, stage.study_year.file.path, run_id)
        try:
            details = self.results[stage.key] = self.session.materialise(stage)
        except TafelwerkError as error:
            self.errors.append(error)
            self.journal.end(study, "failed", str(error))
            raise
        except BaseException as error:
            self.journal.end(study, "failed", f"{stage.key}: {str(error) or 'interrupted'}")
            raise
        if ending := _ending(stage, details):
            self.journal.end(study, *ending)
        return _outcome(stage, details, self.session.store(stage.study_year).states[stage.id][0])


class CodeVersions(Fingerprints):
    """A study whose files are missing still loads; the run then says what is wrong."""

    def input_hashes(self, stage: Stage) -> dict[str, str]:
        try:
            return stage.input_hashes()
        except TafelwerkError:
            return {}


def outline_of(stage: Stage, code_versions: CodeVersions) -> Outline:
    return Outline(
        key=stage.key,
        upstream=[each.key for each in stage.upstream],
        study=stage.study.name,
        owner=stage.owner,
        description=stage.description,
        fingerprint=code_versions[stage],
        checks=[(each.name, each.description, each.blocking) for each in stage.checks()],
        has_refresh=bool(stage.study.refresh),
        fresh_days=(stage.study.refresh or Refresh()).fresh_days,
    )


def _ending(stage: Stage, details: Details) -> tuple[str, str] | None:
    """How the study's run has ended, if this stage ends it."""
    if failed := failures(stage, details):
        return "held" if all(HOW_TO_ACCEPT in each for each in failed) else "failed", "\n".join(failed)
    if not isinstance(stage, Release):
        return None
    record = details.record
    ending = "candidate" if record["is_candidate"] else "published" if record["is_new"] else "unchanged"
    return ending, record["version"]


def _outcome(stage: Stage, details: Details, fingerprint: str) -> Outcome:
    parameters = details.record
    if len(json.dumps(parameters)) > _LARGEST_METADATA:
        parameters = {"declared": plain_data(stage.declared())}
    release = details.record if isinstance(stage, Release) else {}
    return Outcome(
        fingerprint=fingerprint,
        checks=[each.published(stage.key) for each in details.checks],
        has_passed=not failures(stage, details),
        table=stage.table,
        database=stage.study_year.workspace.reader_copy(stage.study.name),
        rows=details.rows,
        columns=[(name, kind, describe(name).description) for name, kind in details.columns.items()],
        parameters=parameters,
        plots={name: data_uri(image) for name, image in details.charts.items()},
        report=Path(release["path"], "report.html") if "path" in release else None,
        is_new=release.get("is_new", False),
        is_candidate=release.get("is_candidate", False),
    )
