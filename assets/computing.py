"""Compute a stage and check it. A Dagster run (`session`) and a draft or a rebuild (`evaluator`) both do so here."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from tafelwerk.assets.stage import Built, CurrentRun, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.engine import Engine
from tafelwerk.assets.suites.expectations import examine
from tafelwerk.recipe.errors import DataError, blame
from tafelwerk.release.checks import CheckResult


@contextmanager
def working_on(stage: Stage) -> Iterator[None]:
    """Errors inside name the stage."""
    with blame(stage.key):
        try:
            yield
        except duckdb.OutOfMemoryException:
            raise DataError("out of memory; raise TAFELWERK_MEMORY_LIMIT") from None
        except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise DataError(f"the workspace cannot be written: {error}") from None


def compute_stage(stage: Stage, run: CurrentRun, store: Store) -> tuple[Built, Details]:
    """The details are still without checks and charts."""
    built = stage.build(run, store)
    return built, Details(built.record, built.private, [], {}, *store.shape(stage.table))


def check_stage(stage: Stage, subject: object, engine: Engine) -> list[CheckResult]:
    return examine(stage.checks(), subject, engine)()


def failure_line(stage: Stage, failed: CheckResult) -> str:
    return f"{stage.key}: check {failed.name} failed: {failed.message}"
