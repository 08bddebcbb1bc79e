"""How each study's last run ended, and whether a run is still alive. It is read without Dagster."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NotRequired

from filelock import FileLock, Timeout
from typing_extensions import TypedDict

from tafelwerk.release.files import json_bytes, now, replace_bytes
from tafelwerk.release.workspace import Workspace

RunOutcome = Literal["published", "candidate", "unchanged", "held", "failed"]
TROUBLE = ("failed", "held", "died")


class LastRun(TypedDict):
    """A study's last run, as `tafelwerk status --json` gives it too."""

    run_id: str
    at: str
    """When it ended, or else when it began."""
    path: str
    """Of the study file."""
    year: NotRequired[int]
    """The release year."""
    outcome: NotRequired[RunOutcome | Literal["running", "died"]]
    """The file has none while the run lasts; `last_run` always gives one."""
    message: NotRequired[str]
    """What it ended with."""
    before: NotRequired["LastRun | None"]
    """While it lasts: the run that ended before it."""


class _Runs(TypedDict, total=False):
    """A study's file in the journal."""

    ended: LastRun | None
    running: LastRun
    held: LastRun | None


def _sign_of_life(workspace: Workspace, run_id: str) -> Path:
    return workspace.dagster_home / "alive" / f"{run_id}.lock"


def is_alive(workspace: Workspace, run_id: str) -> bool:
    """A run holds a lock of its own, which the operating system frees however the run ends."""
    path = _sign_of_life(workspace, run_id)
    try:
        if path.exists():
            with FileLock(path, timeout=0):
                pass
            path.unlink(missing_ok=True)
    except (Timeout, OSError):
        return True
    return False


def _runs(workspace: Workspace, study: str) -> _Runs:
    try:
        runs: _Runs = json.loads(workspace.last_run(study).read_bytes())
    except (OSError, ValueError):
        return {}
    return runs


def standing_hold(workspace: Workspace, study: str) -> LastRun | None:
    """A held run, until its year or a later one gets through. A backfill does not end it."""
    return _runs(workspace, study).get("held")


def last_run(workspace: Workspace, study: str) -> LastRun | None:
    run = _runs(workspace, study)
    if "running" in run and not is_alive(workspace, run["running"]["run_id"]):
        return run["running"] | {"outcome": "died", "message": "the run was killed or its machine went down"}
    return run["running"] | {"outcome": "running", "before": run.get("ended")} if "running" in run else run.get("ended")


@dataclass
class Journal:
    """Of one run. A run that materialises only some assets, and without a failure, leaves the last outcome standing."""

    _open: dict[str, tuple[Workspace, _Runs]] = field(default_factory=dict)
    _lock: FileLock | None = None
    _failure: str | None = None

    def begin(self, workspace: Workspace, study: str, path: Path, run_id: str, year: int) -> None:
        if study in self._open:
            return
        if self._lock is None:
            _sign_of_life(workspace, run_id).parent.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(_sign_of_life(workspace, run_id), thread_local=False)
            self._lock.acquire()
        before = last_run(workspace, study)
        if before and before["outcome"] == "running":
            before = before["before"]
        running: LastRun = {"run_id": run_id, "at": now(), "path": str(path), "year": year}
        self._open[study] = workspace, {"ended": before, "running": running, "held": standing_hold(workspace, study)}
        self._write(study)

    def end(self, study: str, outcome: RunOutcome, message: str) -> None:
        run = self._open[study][1]
        self._failure = self._failure or (message if outcome in TROUBLE else None)
        if "running" in run:
            ended = run["ended"] = run.pop("running") | {"at": now(), "outcome": outcome, "message": message}
            held = run["held"]
            if outcome != "failed" and (held is None or ended["year"] >= held["year"]):
                run["held"] = ended if outcome == "held" else None
            self._write(study)

    def close(self) -> None:
        """A study that was left unfinished because another failed has failed too."""
        for study, (_, run) in self._open.items():
            if self._failure:
                self.end(study, "failed", self._failure)
            elif run.pop("running", None):
                self._write(study)
        self._open.clear()
        if self._lock:
            self._lock.release()
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()
            self._lock = None

    def _write(self, study: str) -> None:
        workspace, run = self._open[study]
        with suppress(OSError):  # a full disk is the run's to report
            replace_bytes(workspace.last_run(study), json_bytes(run))
