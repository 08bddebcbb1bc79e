"""Publish, approve and withdraw in forked processes that die: at each write, and at random moments.

Run as a program, so that it can fork with everything imported and no thread alive. It prints how many it killed.
"""

import gc
import json
import os
import random
import shutil
import signal
import sys
import time
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path

import duckdb

from support import snapshot, write
from support.studies import csv, derive, plan_of, quiet_session, rates
from tafelwerk.assets.approving import approve
from tafelwerk.recipe.errors import DataError
from tafelwerk.release import index
from tafelwerk.release.verifying import release_faults, verify
from tafelwerk.release.withdrawing import withdraw
from tafelwerk.release.workspace import Workspace

FOLDER = Path(sys.argv[1])
WORKSPACE, SAVED = FOLDER / "workspace", FOLDER / "saved"
RELEASES = WORKSPACE / "releases" / "test"
PLACES = ("releases", "records", "candidates")
TOUCHES = ("open", "os.rename", "os.mkdir", "os.remove", "shutil.rmtree")


def in_child(action, kill_after=None):
    """Whether it ran to its end."""
    if (child := os.fork()) == 0:
        try:
            signal.alarm(120)
            action()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    if kill_after is not None:
        time.sleep(kill_after)
        os.kill(child, signal.SIGKILL)
    status = os.waitpid(child, 0)[1]
    assert os.waitstatus_to_exitcode(status) in (0, -signal.SIGKILL), "the run failed or hung"
    return status == 0


def run():
    derive(FOLDER, WORKSPACE)


def run_all_but_the_release():
    with quiet_session() as session:
        session.derive(plan_of(FOLDER, WORKSPACE).stages[:-1])


def save():
    shutil.rmtree(SAVED, ignore_errors=True)
    shutil.copytree(WORKSPACE, SAVED)


def run_until(point, action=run):
    def note(event, arguments):
        nonlocal point
        is_reading = event == "open" and not arguments[2] & (os.O_WRONLY | os.O_CREAT)
        if event in TOUCHES and not is_reading and any(part in str(arguments[0]) for part in PLACES):
            point -= 1
            if point < 0:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(note)
    action()


def recovers(first):
    for version in index.versions(RELEASES):
        assert not [fault for fault in release_faults(RELEASES / version, None) if "does not list" not in fault]
    assert (RELEASES / "latest.parquet").read_bytes() in [
        (RELEASES / each / "rates.parquet").read_bytes() for each in index.versions(RELEASES)
    ]
    assert in_child(run)
    assert verify(RELEASES, None) == (["2026.1", "2026.2"], [])
    assert snapshot(RELEASES / "2026.1") == first
    shutil.rmtree(WORKSPACE)
    shutil.copytree(SAVED, WORKSPACE)


def approving():
    with suppress(DataError):  # if the first try had got far enough, no candidate is left
        approve(Workspace(WORKSPACE), "test", "The actuary", "Right", print)


def withdrawing():
    withdraw(Workspace(WORKSPACE), "test", "2026.2", "Wrong")


def before_or_after(action, before, after):
    """`before` and `after` are the versions in use. Gives the number of kills."""
    save()
    for point in range(1000):
        is_done = in_child(partial(run_until, point, action))
        assert index.in_use(RELEASES) in (before, after)
        assert json.loads((RELEASES / "index.json").read_bytes())["latest"] in (before[-1], after[-1])
        whole = [(RELEASES / each / "rates.parquet").read_bytes() for each in index.versions(RELEASES)]
        assert (RELEASES / "latest.parquet").read_bytes() in whole
        action()
        assert index.in_use(RELEASES) == after and verify(RELEASES, None)[1] == []
        if is_done:
            return point
        shutil.rmtree(WORKSPACE)
        shutil.copytree(SAVED, WORKSPACE)
    raise AssertionError("it never came to its end")


def main():
    # Everything is loaded once, rather than in each child.
    derive(FOLDER, FOLDER / "warm")
    duckdb.default_connection().close()
    gc.disable()  # in a child, a collection would copy all that was imported
    assert in_child(run)
    first = snapshot(RELEASES / "2026.1")
    save()
    write(FOLDER, {"rates.csv": csv(rates(factor=1.01))})
    started, point = time.monotonic(), 0
    assert in_child(run)
    duration = time.monotonic() - started
    recovers(first)
    moments = random.Random(8)
    for _ in range(6):
        in_child(run, moments.uniform(0, duration))
        recovers(first)
    # Only the last stage writes to these places, so the others are derived once.
    assert in_child(run_all_but_the_release)
    save()
    while not in_child(partial(run_until, point)):
        recovers(first)
        point += 1
    recovers(first)
    write(FOLDER, {"study.yaml": (FOLDER / "study.yaml").read_text() + "approval: required\n"})
    assert in_child(run)
    assert before_or_after(approving, ["2026.1"], ["2026.1", "2026.2"]) >= 15
    assert before_or_after(withdrawing, ["2026.1", "2026.2"], ["2026.1"]) >= 6
    print(point)


if __name__ == "__main__":
    main()
