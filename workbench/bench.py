"""Derive drafts in memory. A stage that has not changed since the last draft is not derived again."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tafelwerk.assets.deriving import derive_stage
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.lineage import Gathering
from tafelwerk.assets.publishing.release import Candidate
from tafelwerk.assets.results import ResultStage
from tafelwerk.assets.stage import Built, Fingerprints, Stage
from tafelwerk.assets.store import MemoryStore
from tafelwerk.assets.suites.engine import Engine, in_this_process
from tafelwerk.assets.suites.expectations import examine
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import StudyFile
from tafelwerk.release.checks import CheckResult
from tafelwerk.release.files import json_bytes, plain_data
from tafelwerk.release.publish import Contents, write_release
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.paper import DraftState
from tafelwerk.report.svg import drawn
from tafelwerk.workbench.draft import Draft

Results = list[CheckResult]


@dataclass(frozen=True)
class _DraftWorkspace(Workspace):
    """It reads the real workspace's releases, and writes only to `scratch`."""

    scratch: Path = Path()

    def work(self, study: str) -> Path:
        return self.scratch / "work" / study

    def rejected(self, study: str, source: str) -> Path:
        return self.scratch / "rejected" / study / f"{source}.csv"


@dataclass
class _Done:
    fingerprint: str
    built: Built
    checks: Future[Results] | None = None


class Bench:
    accepted_drift: str | None = None

    def __init__(self, workspace: Workspace, say: Callable[[str], None], engine: Engine = in_this_process) -> None:
        self._scratch = TemporaryDirectory(prefix="tafelwerk-draft-", ignore_cleanup_errors=True)
        self.real, self.workspace = workspace, _DraftWorkspace(workspace.root, Path(self._scratch.name))
        self.say, self.engine, self._waiting = say, engine, ThreadPoolExecutor(1)
        self._stores: dict[str, MemoryStore] = {}
        self._done: dict[str, _Done] = {}

    def close(self) -> None:
        self._waiting.shutdown(wait=False, cancel_futures=True)
        for store in self._stores.values():
            store.close()
        self._scratch.cleanup()

    def store(self, study: str) -> MemoryStore:
        if study not in self._stores:
            self._stores[study] = MemoryStore(self.workspace.work(study), self.real.work(study))
        return self._stores[study]

    def attempt(self, file: StudyFile, year: int) -> "Attempt":
        """Studies that it reads and that have no current release are drafted too."""
        plan = Plan(file, self.workspace, year)
        for other in plan.with_upstream(only_missing=True)[:-1]:
            other.release.stand_in = self._stand_in(other)
        return Attempt(self, plan)

    def _stand_in(self, plan: Plan) -> Published:
        folder = self.workspace.scratch / "releases" / Fingerprints()[plan.release][:16] / "draft"
        if not (folder / "datapackage.json").exists():
            attempt = Attempt(self, plan)
            attempt.derive_all(attempt.table_stages())
            attempt.raise_first_error()
            gathering = attempt.gathering()
            lineage = json_bytes(gathering.lineage("draft", "", None))
            folder.mkdir(parents=True, exist_ok=True)
            write_release(folder, Contents({"rates.parquet": gathering.rates()}, {"lineage.json": lineage}, {}))
        return Published(folder)

    def derive(self, stage: Stage, fingerprints: Fingerprints) -> _Done:
        store, done = self.store(stage.study.name), self._done.pop(stage.key, None)
        if done is None or done.fingerprint != fingerprints[stage]:
            done = _Done(fingerprints[stage], derive_stage(stage, self, store, fingerprints))
        self._done[stage.key] = done
        return done

    def start_checks(self, stage: Stage, subject: Any) -> Future[Results]:
        return self._waiting.submit(examine(stage.checks(), subject, self.engine))


@dataclass
class Attempt:
    """One state of a study on the bench. It lasts until the bench derives another."""

    bench: Bench
    plan: Plan
    fingerprints: Fingerprints = field(default_factory=Fingerprints)
    done: dict[Stage, _Done] = field(default_factory=dict)
    errors: dict[Stage, TafelwerkError] = field(default_factory=dict)
    release_checks: Future[Results] | None = None

    def __post_init__(self) -> None:
        self.store = self.bench.store(self.plan.study.name)

    def table_stages(self) -> list[Stage]:
        return [stage for stage in self.plan.stages[:-1] if not isinstance(stage, ResultStage)]

    def derive(self, stage: Stage) -> None:
        """Whatever its upstream checks say, as long as there is something to derive it from."""
        if stage in self.done or stage in self.errors or not all(each in self.done for each in stage.ancestors):
            return
        try:
            self.done[stage] = self.bench.derive(stage, self.fingerprints)
        except TafelwerkError as error:
            self.errors[stage] = error

    def derive_all(self, stages: list[Stage]) -> None:
        for stage in stages:
            self.derive(stage)

    def raise_first_error(self) -> None:
        for error in self.errors.values():
            raise error

    def finishing(self, with_checks: bool = True) -> Iterator[None]:
        """Derive the rest and start the checks, pausing after each stage so that the caller can give up."""
        for stage in self.plan.stages[:-1]:
            self.derive(stage)
            if with_checks and stage in self.done and self.done[stage].checks is None:
                self.done[stage].checks = self.bench.start_checks(stage, self.done[stage].built.subject)
            yield
        if with_checks and not self.errors:
            self.release_checks = self.bench.start_checks(self.plan.release, self._candidate())

    def are_checks_done(self) -> bool:
        started = [*(each.checks for each in self.done.values()), self.release_checks]
        return all(each.done() for each in started if each)

    def gathering(self) -> Gathering:
        return Gathering(self.plan, self.store, self.done)

    def _candidate(self) -> Candidate:
        return self.plan.release.candidate(self.gathering())

    def draft(self, state: DraftState) -> Draft:
        """It waits for the checks if `state` says that it is complete and has them."""
        is_checked = state.is_complete and state.has_checks
        for stage, done in self.done.items():
            details = self.store.details(stage.id)
            details.charts = details.charts or drawn(done.built.charts())
            details.checks = done.checks.result() if is_checked and done.checks else []
        candidate, release = self._candidate(), self.plan.release
        gathering, previous = candidate.gathering, release.previous()
        checks = gathering.checks(self.release_checks.result() if is_checked and self.release_checks else [])
        charts = gathering.charts() | {"release": drawn(release.charts(candidate))}
        state.errors = {stage.owner: str(error) for stage, error in self.errors.items()}
        return Draft(
            gathering.tables(candidate.rates, candidate.steps),
            plain_data(gathering.lineage("draft", "", candidate.movement.record)),
            checks,
            charts,
            previous.lineage if previous else None,
            state,
            self.bench.real,
        )
