"""`tafelwerk ui`: Dagster's web server and daemon for a workspace."""

import glob
import json
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from tafelwerk.pipelines.definitions import STUDIES_VARIABLE
from tafelwerk.pipelines.instance import DEFINITIONS, open_instance
from tafelwerk.recipe.errors import StudyError
from tafelwerk.release.workspace import Workspace

LOOPBACK = "127.0.0.1"


def require_free(port: int) -> None:
    with socket.socket() as probe:
        if os.name != "nt":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise StudyError(f"port {port} cannot be used ({error.strerror}); choose another with --port") from None


def serve(command: Sequence[str], studies: Sequence[Path], workspace: Workspace) -> int:
    """Run one of Dagster's commands on these studies until it is stopped."""
    if glob.has_magic(str(workspace.root)):
        raise StudyError(
            f"Dagster's server cannot read its settings under {workspace.root}; choose a --workspace without [, * or ?"
        )
    open_instance(workspace).dispose()
    environment = os.environ | {
        "DAGSTER_HOME": str(workspace.dagster_home),
        "TAFELWERK_WORKSPACE": str(workspace.root),
        STUDIES_VARIABLE: json.dumps(list(map(str, studies))),
        "PYTHONWARNINGS": "ignore",
    }
    target = ["--module-name", DEFINITIONS, "--working-directory", str(workspace.dagster_home)]
    with subprocess.Popen(
        [sys.executable, "-m", *command, *target], env=environment, cwd=workspace.dagster_home
    ) as server:
        # Dagster stops its own children on an interrupt, so a request to end is passed on as one.
        for request in (signal.SIGINT, signal.SIGTERM):
            signal.signal(
                request, lambda *_: server.terminate() if os.name == "nt" else server.send_signal(signal.SIGINT)
            )
        return server.wait()
