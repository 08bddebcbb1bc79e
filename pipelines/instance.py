"""The Dagster instance of a workspace."""

import glob
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from filelock import FileLock
from ruamel.yaml import YAML

from tafelwerk.pipelines.dead_runs import fail_dead_runs
from tafelwerk.release.files import replace_bytes
from tafelwerk.release.workspace import Workspace

DEFINITIONS = "tafelwerk.pipelines.definitions"
_SETTINGS = Path(__file__).parent.parent / "dagster.yaml"
# All that a step says is in the event log. Capturing the terminal as well would put the command's own output astray.
_WITHOUT_CAPTURE = {
    "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
}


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
        settings = YAML(typ="safe").load(home / _SETTINGS.name) if glob.has_magic(str(home)) else {}
        instance = dg.DagsterInstance.local_temp(str(home), overrides=(settings or {}) | _WITHOUT_CAPTURE)
        instance.run_storage, instance.event_log_storage  # noqa: B018 - created on first use
        unfinished.unlink(missing_ok=True)
    return instance


def history_of(workspace: Workspace, say: Callable[[str], None]) -> dg.DagsterInstance:
    """The instance for a command's run. A damaged history stops no release: the run then gets one in memory."""
    try:
        instance = open_instance(workspace)
        fail_dead_runs(instance, workspace)
        instance.get_asset_keys(limit=1)  # reads the event log, which is a file of its own
        return instance
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        say(f"Warning: Dagster's history in {workspace.dagster_home} lacks this run: {cause}")
        return dg.DagsterInstance.ephemeral()


@contextmanager
def event_log_kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """It does nothing, because Dagster manages its own connections. Programs for version 0.1.0 may still call it."""
    yield
