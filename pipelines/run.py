"""What the assets of one Dagster run share: its configuration, its session and its journal."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

import dagster as dg

from tafelwerk.assets.approving import approve
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.session import Session
from tafelwerk.assets.stage import Stage, StudyYear
from tafelwerk.assets.store import Details
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.release.acceptance import Acceptance, drift_shown, login
from tafelwerk.release.journal import Journal
from tafelwerk.release.reading import Published

STUDY_TAG = "tafelwerk/study"
"""The study whose job it is. The run's other studies are derived only where they have no current release."""

RUN_CONFIG = {
    "accept_drift": dg.Field(str, "", description="Why the release that was just held is right."),
    "accepted_by": dg.Field(str, "", description="Who accepts it; by default the login under which Dagster runs."),
    "approve": dg.Field(
        {"by": str, "reason": str, "candidate": str},
        is_required=False,
        description="Publish this candidate. The job <study>_approve fills this in.",
    ),
}


class Approval(NamedTuple):
    by: str
    reason: str
    candidate: str


class Standing(NamedTuple):
    """What a study's release stage has come to, where no check has stopped it."""

    outcome: Literal["published", "candidate", "unchanged"]
    release: Published
    details: Details | None
    """None where the stage did not have to be built."""


@dataclass
class Run:
    """The resource that the assets of one run share."""

    session: Session
    on_start: Callable[[Stage], None] = lambda stage: None
    errors: list[TafelwerkError] = field(default_factory=list)
    results: dict[str, Details] = field(default_factory=dict)
    journal: Journal = field(default_factory=Journal)
    approval: Approval | None = None
    plans: dict[tuple[str, int], Plan] = field(default_factory=dict)
    """By study and year, for years other than that of the definitions."""
    settled: set[str] = field(default_factory=set)
    """The studies whose deliveries it has waited for."""

    def stage_for(self, defined: Stage, year: int) -> Stage:
        """The same stage of the same study for another release year."""
        study_year = defined.study_year
        if year == study_year.year:
            return defined
        if (key := (defined.study.name, year)) not in self.plans:
            self.plans[key] = Plan(study_year.file, study_year.workspace, year)
        return next(stage for stage in self.plans[key].stages if stage.id == defined.id)

    @contextmanager
    def step(self, stage: Stage, context: dg.AssetExecutionContext) -> Iterator[None]:
        """Progress goes to the step's log as well, and the journal learns of an error."""
        study, say = stage.study.name, self.session.say

        def say_and_log(message: str) -> None:
            say(message)
            context.log.info(message.strip())

        self.on_start(stage)
        of_year = stage.study_year
        self.journal.begin(of_year.workspace, study, of_year.file.path, context.run.run_id, of_year.year)
        self._note_drift_shown(stage.study_year, {study, context.run.tags.get(STUDY_TAG, study)})
        self.session.say = say_and_log
        try:
            yield
        except TafelwerkError as error:
            self.errors.append(error)
            self.journal.end(study, "failed", str(error))
            raise
        except BaseException as error:
            self.journal.end(study, "failed", f"{stage.key}: {str(error) or 'interrupted'}")
            raise
        finally:
            self.session.say = say

    def _note_drift_shown(self, study_year: StudyYear, studies: set[str]) -> None:
        """An acceptance of one study's drift must not also cover that of another, which nobody has seen."""
        if acceptance := self.session.acceptance:
            shown = filter(None, (drift_shown(study_year.workspace, study, study_year.year) for study in studies))
            self.session.acceptance = replace(acceptance, shown=acceptance.shown.union(shown))

    def standing_without_building(self, release: Release, is_only_read: bool) -> Standing | None:
        """An approval publishes the candidate as it is; a study that is only read may have a current release."""
        if self.approval:
            self.session.close()
            by, reason, candidate = self.approval
            workspace, path = release.study_year.workspace, release.file.path
            approved = approve(workspace, release.study.name, by, reason, self.session.say, candidate, path)
            return Standing("published", approved, None)
        if is_only_read and (current := release.current()):
            return Standing("unchanged", current, None)
        return None


def standing_of(details: Details) -> Standing:
    """From the details of a release stage that has passed its checks."""
    release = Published(Path(details.record["path"]))
    if details.record["is_candidate"]:
        return Standing("candidate", release, details)
    return Standing("published" if details.record["is_new"] else "unchanged", release, details)


@contextmanager
def configured(run: Run, context: dg.InitResourceContext) -> Iterator[Run]:
    """The run takes its settings from Dagster's run config alone, so that the history shows what held."""
    config = context.resource_config
    is_repeated = bool(context.run and context.run.parent_run_id)
    reason, by = config["accept_drift"].strip(), config["accepted_by"].strip() or login()
    run.session.acceptance = Acceptance(reason, by, is_repeated=is_repeated) if reason else None
    run.approval = Approval(**config["approve"]) if "approve" in config else None
    with run.session, closing(run.journal):
        yield run


@dg.resource(RUN_CONFIG)
def run_resource(context: dg.InitResourceContext) -> Iterator[Run]:
    with configured(Run(Session()), context) as run:
        yield run
