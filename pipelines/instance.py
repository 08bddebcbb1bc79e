"""The Dagster instance of a workspace."""

import shutil
from pathlib import Path

import dagster as dg
from filelock import FileLock

from tafelwerk.release.files import replace_bytes
from tafelwerk.release.workspace import Workspace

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
        instance = dg.DagsterInstance.from_config(str(home))
        instance.run_storage, instance.event_log_storage  # noqa: B018 - created on first use
        unfinished.unlink(missing_ok=True)
    return instance
