"""Derive a stage, and nothing else: no check is run, no chart drawn and nothing published."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from tafelwerk.assets.stage import Built, CurrentRun, Fingerprints, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.recipe.errors import DataError, blame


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


def details_of(stage: Stage, store: Store, built: Built) -> Details:
    """Without checks and charts, which are for the caller to add."""
    return Details(built.record, built.private, [], {}, *store.shape(stage.table))


def derive_stage(stage: Stage, run: CurrentRun, store: Store, fingerprints: Fingerprints) -> Built:
    """The stage is stored as one that has not passed its checks, so that nothing can be published from it."""
    with working_on(stage), store.replacing(stage.id):
        built = stage.build(run, store)
        store.remember(stage.id, fingerprints[stage], False, details_of(stage, store, built))
    return built
