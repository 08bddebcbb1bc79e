"""Have the Dagster UI load its definitions again when a study or its data change, so that it marks what is stale."""

import json
import sys
import threading
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from tafelwerk.assets.plan import Plan
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release.workspace import Workspace
from tafelwerk.workbench.watching import WatchedStudy, watch

_RELOAD = json.dumps({"query": "mutation {reloadWorkspace {__typename}}"}).encode()
_SECONDS_TO_LOAD = 300


def reload_on_change(
    address: str, studies: Sequence[Path], workspace: Workspace, stop: threading.Event
) -> threading.Thread:
    def plan_of(study: Path) -> Plan:
        return Plan(load_study(study), workspace, date.today().year)

    def reload() -> None:
        for study in studies:
            try:
                plan_of(study)
            except TafelwerkError as error:
                print(f"Warning: {error}", file=sys.stderr, flush=True)
        request = Request(f"{address}/graphql", _RELOAD, {"Content-Type": "application/json"})
        while not stop.is_set():
            try:
                # The server is on this machine, whatever proxy the environment names.
                build_opener(ProxyHandler({})).open(request, timeout=_SECONDS_TO_LOAD).close()
                return
            except OSError:  # it is still starting
                stop.wait(1)

    watched = [WatchedStudy(study, partial(plan_of, study)) for study in studies]
    # A rolling window moves on with the year.
    return watch(watched, reload, stop, also=lambda: date.today().year)
