"""The work of one Dagster run: it holds the studies' locks, and builds a stage only on current inputs that passed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, Self

from tafelwerk.assets.computing import check_stage, compute_stage, failure_line, working_on
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.engine import Engine, in_this_process
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.study import Study
from tafelwerk.release.acceptance import Acceptance, login
from tafelwerk.release.workspace import Workspace
from tafelwerk.report import svg
from tafelwerk.report.plots import Chart


class InWorkspace(Protocol):
    """A plan, or a stage's study and year."""

    @property
    def study(self) -> Study: ...

    @property
    def workspace(self) -> Workspace: ...


@dataclass
class Session:
    say: Callable[[str], None] = lambda message: None
    """Takes progress."""
    accepted_drift: str | None = None
    """The reason for publishing a release that the drift check holds."""
    engine: Engine = in_this_process
    draw: Callable[[Chart], bytes] = svg.draw
    acceptance: Acceptance | None = None
    """In place of `accepted_drift`: the reason, and all else that is known of the acceptance."""
    _stores: dict[str, Store] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.accepted_drift and not self.acceptance:
            self.acceptance = Acceptance(self.accepted_drift, login())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def close(self) -> None:
        while self._stores:
            self._stores.popitem()[1].close()

    def store(self, plan: InWorkspace) -> Store:
        name = plan.study.name
        if name not in self._stores:
            self._stores[name] = Store(plan.workspace, name, self.say)
        return self._stores[name]

    def materialise(self, stage: Stage, is_on_record: Callable[[Stage, str], bool] | None = None) -> Details:
        """Build and check a stage, unless its stored result is current. A failed check is stored, not raised.

        `is_on_record` says whether Dagster shows an earlier stage as materialised with a fingerprint. Such a stage is
        built again if the working database has lost it, as it does to the backfill of another year.
        """
        store, fingerprints = self.store(stage.study_year), Fingerprints()
        with working_on(stage):
            for earlier in stage.ancestors:
                is_lost = store.states.get(earlier.id, (None,))[0] != fingerprints[earlier]
                if is_lost and is_on_record and is_on_record(earlier, fingerprints[earlier]):
                    self.say(f"  {earlier.key} is no longer in the working database, and is built again")
                    self._build(earlier, store, fingerprints[earlier])
                _require_passed(earlier, store, fingerprints[earlier])
            if not stage.owner:  # the release, which rests on every stage that the study still has
                store.keep_only([each.id for each in (*stage.ancestors, stage)])
            if not self.has_current(stage, fingerprints[stage]):
                self._build(stage, store, fingerprints[stage])
        return store.details(stage.id)

    def has_current(self, stage: Stage, fingerprint: str) -> bool:
        """Whether the stored result has passed its checks and can stand in for a new build."""
        store = self.store(stage.study_year)
        return store.states.get(stage.id) == (fingerprint, True) and stage.reuse(store)

    def announce(self, stage: Stage, number: int, count: int) -> None:
        self.say(progress_line(stage, number, count))

    def derive(self, stages: list[Stage]) -> None:
        """Materialise stages in order, up to the first failure. It is for programs that keep no history of runs."""
        for number, stage in enumerate(stages, 1):
            self.announce(stage, number, len(stages))
            if failed := failures(stage, self.materialise(stage)):
                raise DataError("\n".join(failed))

    def _build(self, stage: Stage, store: Store, fingerprint: str) -> None:
        with store.replacing(stage.id):
            built, details = compute_stage(stage, self, store)
            details.checks = check_stage(stage, built.subject, self.engine)
            details.charts = svg.drawn(built.charts(), self.draw)
            if Fingerprints()[stage] != fingerprint:
                raise DataError("an input file changed during the run; run again when it is complete")
            passed = not failures(stage, details)
            if passed:
                stage.conclude(self, store, built, details)
            else:
                stage.stop(built, details)
            store.remember(stage.id, fingerprint, passed, details)


def _require_passed(earlier: Stage, store: Store, current: str) -> None:
    """Dagster's blocking checks block only within one run, so every stage makes sure for itself."""
    fingerprint, passed = store.states.get(earlier.id, (None, False))
    if fingerprint != current:
        state = "is out of date" if fingerprint else "has not been built"
        raise DataError(f"{earlier.key} {state}; materialise it first")
    if not passed:
        raise DataError(f"{earlier.key} failed its checks; put that right and materialise it again")


def progress_line(stage: Stage, number: int, count: int) -> str:
    return f"[{number:>{len(str(count))}}/{count}] {stage.key}"


def failures(stage: Stage, details: Details, blocking: bool = True) -> list[str]:
    """The failed blocking checks of a stage, or else its warnings."""
    failed = [each for each in details.checks if not each.passed and each.blocking == blocking]
    if not blocking:
        return [f"{stage.key}: warning {each.name}: {each.message}" for each in failed]
    lines = [failure_line(stage, each) for each in failed]
    if objection := details.private.get("objection"):
        lines.append(f"{stage.key}: the acceptance is not used, because {objection}. Read the above, then accept anew")
    return lines
