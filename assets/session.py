"""One run: it holds the studies' locks and builds stages, each only on current inputs that passed their checks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, Self

from tafelwerk.assets.deriving import details_of, working_on
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.engine import Engine, in_this_process
from tafelwerk.assets.suites.expectations import examine
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.study import Study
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
    _stores: dict[str, Store] = field(default_factory=dict)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        while self._stores:
            self._stores.popitem()[1].close()

    def store(self, plan: InWorkspace) -> Store:
        name = plan.study.name
        if name not in self._stores:
            self._stores[name] = Store(plan.workspace, name, self.say)
        return self._stores[name]

    def materialise(self, stage: Stage) -> Details:
        """Build and check a stage, unless its stored result is current. A failed check is stored, not raised."""
        store, fingerprints = self.store(stage.study_year), Fingerprints()
        with working_on(stage):
            self._require_upstream(stage, store, fingerprints)
            if not stage.owner:  # the release, which rests on every stage that the study still has
                store.keep_only([each.id for each in (*stage.ancestors, stage)])
            if store.states.get(stage.id) != (fingerprints[stage], True) or not stage.reuse(store):
                self._build(stage, store, fingerprints[stage])
        return store.details(stage.id)

    def announce(self, stage: Stage, number: int, count: int) -> None:
        self.say(f"[{number:>{len(str(count))}}/{count}] {stage.key}")

    def derive(self, stages: list[Stage]) -> None:
        """Materialise stages in order without Dagster, stopping at the first failure."""
        for number, stage in enumerate(stages, 1):
            self.announce(stage, number, len(stages))
            if failed := failures(stage, self.materialise(stage)):
                raise DataError("\n".join(failed))

    def _build(self, stage: Stage, store: Store, fingerprint: str) -> None:
        with store.replacing(stage.id):
            built = stage.build(self, store)
            await_checks = examine(stage.checks(), built.subject, self.engine)
            details = details_of(stage, store, built)
            details.charts = svg.drawn(built.charts(), self.draw)
            details.checks = await_checks()
            if Fingerprints()[stage] != fingerprint:
                raise DataError("an input file changed during the run; run again when it is complete")
            passed = not failures(stage, details)
            if passed:
                stage.conclude(self, store, built, details)
            store.remember(stage.id, fingerprint, passed, details)

    @staticmethod
    def _require_upstream(stage: Stage, store: Store, fingerprints: Fingerprints) -> None:
        """Dagster's blocking checks block only within one run, so every stage makes sure for itself."""
        for earlier in stage.ancestors:
            fingerprint, passed = store.states.get(earlier.id, (None, False))
            if fingerprint != fingerprints[earlier]:
                state = "is out of date" if fingerprint else "has not been built"
                raise DataError(f"{earlier.key} {state}; materialise it first")
            if not passed:
                raise DataError(f"{earlier.key} failed its checks; put that right and materialise it again")


def failures(stage: Stage, details: Details, blocking: bool = True) -> list[str]:
    """The failed blocking checks of a stage, or else its warnings."""
    return [
        f"{stage.key}: {'check' if blocking else 'warning'} {each.name}{' failed' * blocking}: {each.message}"
        for each in details.checks
        if not each.passed and each.blocking == blocking
    ]
