"""Derive drafts in memory. A stage that has not changed since the last draft is not derived again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from tafelwerk.assets.computing import check_stage, failure_line
from tafelwerk.assets.evaluator import Evaluated, Evaluator
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.lineage import Gathering
from tafelwerk.assets.publishing.release import Candidate
from tafelwerk.assets.results import ResultStage
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import MemoryStore
from tafelwerk.assets.suites.engine import Engine, in_this_process
from tafelwerk.recipe.study_file import StudyFile
from tafelwerk.release.checks import CheckResult
from tafelwerk.release.files import json_bytes, plain_data
from tafelwerk.release.publish import Contents, write_release
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.paper import DraftState
from tafelwerk.report.svg import drawn
from tafelwerk.workbench.draft import Draft


@dataclass(frozen=True)
class _DraftWorkspace(Workspace):
    """It reads the real workspace's releases, and writes only to `scratch`."""

    scratch: Path = Path()

    def work(self, study: str) -> Path:
        return self.scratch / "work" / study

    def rejected(self, study: str, source: str) -> Path:
        return self.scratch / "rejected" / study / f"{source}.csv"


class Bench:
    def __init__(self, workspace: Workspace, say: Callable[[str], None], engine: Engine = in_this_process) -> None:
        self._scratch = TemporaryDirectory(prefix="tafelwerk-draft-", ignore_cleanup_errors=True)
        self.real, self.workspace = workspace, _DraftWorkspace(workspace.root, Path(self._scratch.name))
        self.say, self.engine = say, engine
        self._stores: dict[str, MemoryStore] = {}
        self._evaluated: dict[str, Evaluated] = {}

    def close(self) -> None:
        for store in self._stores.values():
            store.close()
        self._scratch.cleanup()

    def attempt(self, file: StudyFile, year: int) -> "Attempt":
        """Studies that it reads and that have no current release are drafted too."""
        plan = Plan(file, self.workspace, year)
        upstream = []
        for other in plan.with_upstream(only_missing=True)[:-1]:
            upstream.append(attempt := Attempt(other, self._evaluator(other), self.real))
            other.release.stand_in = self._stand_in(attempt)
        return Attempt(plan, self._evaluator(plan), self.real, upstream)

    def _evaluator(self, plan: Plan) -> Evaluator:
        study = plan.study.name
        if study not in self._stores:
            self._stores[study] = MemoryStore(self.workspace.work(study), self.real.work(study))
        return Evaluator(self._stores[study], self.say, self.engine, earlier=self._evaluated)

    def _stand_in(self, attempt: "Attempt") -> Published:
        folder = self.workspace.scratch / "releases" / Fingerprints()[attempt.plan.release][:16] / "draft"
        if not (folder / "datapackage.json").exists():
            attempt.derive_tables()
            attempt.evaluator.raise_first_error()
            gathering = attempt.gathering()
            lineage = json_bytes(gathering.lineage("draft", "", None))
            folder.mkdir(parents=True, exist_ok=True)
            write_release(folder, Contents({"rates.parquet": gathering.rates()}, {"lineage.json": lineage}, {}))
        return Published(folder)


@dataclass
class Attempt:
    """One state of a study on the bench. It lasts until the bench derives another."""

    plan: Plan
    evaluator: Evaluator
    workspace: Workspace
    upstream: list["Attempt"] = field(default_factory=list)
    """Of the studies that a run would have to publish first."""
    checks: dict[Stage, list[CheckResult]] = field(default_factory=dict)

    def derive_tables(self) -> None:
        self.evaluator.derive(stage for stage in self.plan.stages[:-1] if not isinstance(stage, ResultStage))

    def finishing(self, with_checks: bool = True) -> Iterator[None]:
        """Derive the rest and check it, pausing after each stage so that the caller can give up."""
        for other in self.upstream if with_checks else ():
            yield from other.finishing()
        for stage in self.plan.stages[:-1]:
            self.evaluator.derive([stage])
            if with_checks and stage in self.evaluator.done:
                self.checks[stage] = self.evaluator.check(stage)
            yield
        if with_checks and not self.evaluator.errors:
            self.checks[self.plan.release] = check_stage(self.plan.release, self._candidate(), self.evaluator.engine)

    def gathering(self) -> Gathering:
        return Gathering(self.plan, self.evaluator.store, self.evaluator.done)

    def _candidate(self) -> Candidate:
        return self.plan.release.candidate(self.gathering())

    def obstacles(self) -> list[str]:
        """Why a run would not publish the study, in the run's words."""
        found = [str(error) for error in self.evaluator.errors.values()]
        for stage, results in self.checks.items():
            found += [failure_line(stage, each) for each in results if each.blocking and not each.passed]
        if not found and self.plan.study.approval:
            return [f"the study {self.plan.study.name} has no current release; approve its candidate first"]
        return found

    def draft(self, state: DraftState) -> Draft:
        """It has the checks that `finishing` has carried out."""
        for stage, done in self.evaluator.done.items():
            details = self.evaluator.store.details(stage.id)
            details.charts = details.charts or drawn(done.built.charts())
            details.checks = self.checks.get(stage, [])
        candidate, release = self._candidate(), self.plan.release
        gathering, previous = candidate.gathering, release.previous()
        charts = gathering.charts() | {"release": drawn(release.charts(candidate))}
        state.errors = {stage.owner: str(error) for stage, error in self.evaluator.errors.items()}
        if state.is_complete and state.has_checks:
            state.upstream = [line for other in self.upstream for line in other.obstacles()]
        return Draft(
            gathering.tables(candidate.rates, candidate.steps),
            plain_data(gathering.lineage("draft", "", candidate.movement.record)),
            gathering.checks(self.checks.get(release, [])),
            charts,
            previous.lineage if previous else None,
            state,
            self.workspace,
        )
