"""`tafelwerk ui`: Dagster's web server and daemon for a workspace."""

import glob
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import psutil
from sqlalchemy.exc import SQLAlchemyError

from tafelwerk.pipelines.dead_runs import fail_dead_runs
from tafelwerk.pipelines.definitions import STUDIES_VARIABLE
from tafelwerk.pipelines.instance import DEFINITIONS, open_instance
from tafelwerk.pipelines.reloading import reload_on_change
from tafelwerk.recipe.errors import StudyError
from tafelwerk.release.workspace import Workspace

LOOPBACK = "127.0.0.1"
_SECONDS_BETWEEN_LOOKS, _SECONDS_TO_END = 10, 6


def require_free(port: int) -> None:
    with socket.socket() as probe:
        if os.name != "nt":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise StudyError(f"port {port} cannot be used ({error.strerror}); choose another with --port") from None


def serve(command: Sequence[str], studies: Sequence[Path], workspace: Workspace, port: int | None = None) -> int:
    """Run one of Dagster's commands on these studies until it is stopped. `port` is that of its UI, if it has one."""
    if glob.has_magic(str(workspace.root)):
        raise StudyError(
            f"Dagster's server cannot read its settings under {workspace.root}; choose a --workspace without [, * or ?"
        )
    environment = os.environ | {
        "DAGSTER_HOME": str(workspace.dagster_home),
        "TAFELWERK_WORKSPACE": str(workspace.root),
        STUDIES_VARIABLE: json.dumps(list(map(str, studies))),
        "PYTHONWARNINGS": "ignore",
    }
    target = ["--module-name", DEFINITIONS, "--working-directory", str(workspace.dagster_home)]
    # Set before the server starts: under `&` an interrupt is ignored, and the server would inherit that.
    stop = threading.Event()
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, lambda *_: stop.set())
    with open_instance(workspace) as instance:
        server = subprocess.Popen(
            [sys.executable, "-m", *command, *target], env=environment, cwd=workspace.dagster_home
        )
        children: set[psutil.Process] = set()
        has_ended = threading.Event()
        # The daemon alone loads its definitions anew every minute by itself.
        reloader = reload_on_change(f"http://{LOOPBACK}:{port}", studies, workspace, has_ended) if port else None
        try:
            for second in count():
                children = {each for each in children if each.is_running()} | _descendants()
                if second % _SECONDS_BETWEEN_LOOKS == 0:
                    with suppress(SQLAlchemyError):  # a busy database is tried again at the next look
                        fail_dead_runs(instance, workspace)
                if stop.wait(1) or server.poll() is not None:
                    break
        finally:
            has_ended.set()
            _end(server, children | _descendants())
            if reloader:
                reloader.join(_SECONDS_TO_END)
    return 0 if stop.is_set() else server.wait()


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


def _end(server: "subprocess.Popen[bytes]", children: set[psutil.Process]) -> None:
    """Dagster stops its own children on an interrupt. What is left after that, such as a run, is ended here."""
    server.terminate() if os.name == "nt" else server.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        server.wait(_SECONDS_TO_END)
    for action in (psutil.Process.terminate, psutil.Process.kill):
        children |= _descendants()
        for child in children:
            with suppress(psutil.Error):
                action(child)
        psutil.wait_procs(children, timeout=2)
