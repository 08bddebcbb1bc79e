"""The Dagster instance of a workspace."""

import glob
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.instance import InstanceRef
from dagster._core.remote_origin import ManagedGrpcPythonEnvCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from filelock import FileLock
from ruamel.yaml import YAML

from tafelwerk.release.files import replace_bytes
from tafelwerk.release.workspace import Workspace

DEFINITIONS = "tafelwerk.pipelines.definitions"
_SETTINGS = Path(__file__).parent.parent / "dagster.yaml"


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    home = workspace.dagster_home
    home.mkdir(parents=True, exist_ok=True)
    # Two first runs at once, or one that was killed, would leave half-made SQLite files.
    with FileLock(home / "setup.lock"):
        if not (home / _SETTINGS.name).exists():
            replace_bytes(home / _SETTINGS.name, _SETTINGS.read_bytes())
        unfinished = home / "setup.unfinished"
        if unfinished.exists():
            for folder in ("history", "schedules"):
                shutil.rmtree(home / folder, ignore_errors=True)
        if not (home / "history").exists():
            unfinished.touch()
        # Dagster takes the path for a glob, so under a folder such as "tables [old]" it would miss the settings.
        settings = YAML(typ="safe").load(home / _SETTINGS.name) if glob.has_magic(str(home)) else None
        instance = dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=settings))
        instance.run_storage, instance.event_log_storage  # noqa: B018 - created on first use
        unfinished.unlink(missing_ok=True)
    return instance


@contextmanager
def event_log_kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Reuse the event log's SQLite connections during a run.

    Dagster opens, checkpoints and closes a database for every event, which takes a fifth of a small study's run.
    It has no setting for this, so two methods are wrapped; any other storage is left alone.
    """
    storage: Any = instance.event_log_storage
    if type(storage).__name__ != "SqliteEventLogStorage" or not hasattr(storage, "_connect"):
        yield
        return
    initialise, engines = storage._connect, {}

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in engines:
            with initialise(shard):
                engines[shard] = sqlalchemy.create_engine(
                    storage.conn_string_for_shard(shard), connect_args={"timeout": 60}
                )
            # In WAL mode this can lose the last events in a power cut, but cannot damage the log.
            sqlalchemy.event.listen(
                engines[shard], "connect", lambda opened, _: opened.execute("PRAGMA synchronous = NORMAL")
            )
        with engines[shard].begin() as connection:
            yield connection

    # Dagster also asks before every check's result whether its own tables exist.
    storage._connect, storage.has_table = connect, cache(storage.has_table)
    try:
        yield
    finally:
        del storage._connect, storage.has_table
        for engine in engines.values():
            engine.dispose()


@contextmanager
def materialisations_fetched_once(instance: dg.DagsterInstance) -> Iterator[None]:
    """Dagster fetches an asset's latest materialisation anew, plots and all, for each of its checks."""
    fetch = instance.fetch_materializations
    fetched: dict[str, Any] = {}

    def fetch_once(*arguments: Any, **options: Any) -> Any:
        if (question := repr((arguments, options))) not in fetched:
            fetched[question] = fetch(*arguments, **options)
        return fetched[question]

    handle = instance.handle_new_event

    def handle_and_forget(event: dg.EventLogEntry, **options: Any) -> None:
        if event.dagster_event_type == dg.DagsterEventType.ASSET_MATERIALIZATION:
            fetched.clear()
        handle(event, **options)

    vars(instance).update(fetch_materializations=fetch_once, handle_new_event=handle_and_forget)
    try:
        yield
    finally:
        del instance.fetch_materializations, instance.handle_new_event


@contextmanager
def runs_on_the_timeline(instance: dg.DagsterInstance, workspace: Workspace) -> Iterator[None]:
    """The UI's timeline shows only runs that name a code location, which those in this process would not."""
    target = LoadableTargetOrigin(
        executable_path=sys.executable, module_name=DEFINITIONS, working_directory=str(workspace.dagster_home)
    )
    repository = RemoteRepositoryOrigin(ManagedGrpcPythonEnvCodeLocationOrigin(target, DEFINITIONS), "__repository__")
    create = instance.create_run_for_job

    def create_with_origin(job_def: dg.JobDefinition, **settings: Any) -> dg.DagsterRun:
        return create(job_def, remote_job_origin=RemoteJobOrigin(repository, job_def.name), **settings)

    instance.create_run_for_job = create_with_origin  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        del instance.create_run_for_job
