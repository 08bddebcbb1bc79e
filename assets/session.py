"""One run: it holds the studies' locks and builds stages, each only on current inputs that passed their checks."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import duckdb

from tafelwerk import sql
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.engine import Engine, in_this_process
from tafelwerk.assets.suites.expectations import examine
from tafelwerk.recipe.errors import DataError, blame
from tafelwerk.release import plots
from tafelwerk.release.plots import Chart


@dataclass
class Session:
    say: Callable[[str], None] = lambda message: None
    """Takes progress."""
    accepted_drift: str | None = None
    """The reason for publishing a release that the drift check holds."""
    engine: Engine = in_this_process
    draw: Callable[[Chart], bytes] = plots.draw
    _stores: dict[str, Store] = field(default_factory=dict)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        while self._stores:
            self._stores.popitem()[1].close()

    def store(self, plan: Plan) -> Store:
        name = plan.study.name
        if name not in self._stores:
            self._stores[name] = Store(plan.workspace, name, self.say)
            self._stores[name].keep_only([stage.id for stage in plan.stages])
        return self._stores[name]

    def materialise(self, stage: Stage) -> Details:
        """Build and check a stage, unless its stored result is current. A failed check is stored, not raised."""
        store, fingerprints = self.store(stage.plan), Fingerprints()
        with blame(stage.key):
            self._require_upstream(stage, store, fingerprints)
            if store.states.get(stage.id) != (fingerprints[stage], True) or not stage.reuse(store):
                try:
                    self._build(stage, store, fingerprints[stage])
                except duckdb.OutOfMemoryException:
                    raise DataError("out of memory; raise TAFELWERK_MEMORY_LIMIT") from None
                except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
                    raise DataError(f"the workspace cannot be written: {error}") from None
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
            charts = {name: base64.b64encode(self.draw(chart)).decode() for name, chart in built.charts.items()}
            rows = sql.rows(store.connection, "store/count", table=stage.table)[0]["row_count"]
            details = Details(
                built.record, built.private, await_checks(), charts, sql.columns(store.connection, stage.table), rows
            )
            if Fingerprints()[stage] != fingerprint:
                raise DataError("an input file changed during the run; run again when it is complete")
            passed = not failures(stage, details)
            if passed:
                stage.conclude(self, store, built, details)
            store.remember(stage.id, fingerprint, passed, details)

    @staticmethod
    def _require_upstream(stage: Stage, store: Store, fingerprints: Fingerprints) -> None:
        """Dagster's blocking checks block only within one run, so every stage makes sure for itself."""
        seen, waiting = {stage}, [stage]
        while waiting:
            for earlier in waiting.pop().upstream:
                if earlier.plan is stage.plan and earlier not in seen:
                    seen.add(earlier)
                    waiting.append(earlier)
        for earlier in stage.plan.stages:
            if earlier not in seen or earlier is stage:
                continue
            fingerprint, passed = store.states.get(earlier.id, (None, False))
            if fingerprint != fingerprints[earlier]:
                state = "is out of date" if fingerprint else "has not been built"
                raise DataError(f"{earlier.key} {state}; materialise it first")
            if not passed:
                raise DataError(f"{earlier.key} failed its checks; put that right and materialise it again")


def failures(stage: Stage, details: Details, blocking: bool = True) -> list[str]:
    """The failed blocking checks of a stage, or else its warnings."""
    return [
        f"{stage.key}: {'check' if blocking else 'warning'} {each['check']}{' failed' * blocking}: {each['message']}"
        for each in details.checks
        if not each["passed"] and each["blocking"] == blocking
    ]
