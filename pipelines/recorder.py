"""Have Dagster put a run from the command line on record.

Its start and its events take as long as deriving the tables does, so it follows the run in a second process.
"""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from tafelwerk.assets.outline import Course, News

Tell = Callable[[News], Any]
Recorder = Callable[[Course, Callable[[str], None]], AbstractContextManager[Tell]]
"""Takes a run's course and what to warn with. When its context ends, the run is on record."""


@contextmanager
def afterwards(course: Course, warn: Callable[[str], None]) -> Iterator[Tell]:
    """In this process, once the run is over."""
    told: list[News] = []
    try:
        yield told.append
    finally:
        if trouble := _record(course, iter(told)):
            warn(trouble)


@contextmanager
def alongside(course: Course, warn: Callable[[str], None]) -> Iterator[Tell]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    worker = context.Process(target=_follow, args=(theirs,), daemon=True)
    worker.start()
    theirs.close()
    # A pipe holds little, and the run must not wait for Dagster to catch up.
    sending = ThreadPoolExecutor(1)
    sending.submit(ours.send, course)
    try:
        yield lambda news: sending.submit(ours.send, news)
    finally:
        sending.submit(ours.send, None)
        try:
            trouble = ours.recv()
        except (EOFError, OSError):
            trouble = "its process ended early"
        finally:
            worker.kill()
            sending.shutdown()
            ours.close()
            worker.join()
        if trouble:
            warn(trouble)


def _follow(parent: Any) -> None:
    """If the parent is killed, the run goes on record as failed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000, 20, 100)
    if hasattr(os, "nice"):
        os.nice(5)  # it catches up whenever the run leaves a core idle

    def told() -> Iterator[News]:
        with suppress(EOFError, OSError):
            yield from iter(parent.recv, None)

    with suppress(EOFError, OSError):
        parent.send(_record(parent.recv(), told()))
    os._exit(0)  # nothing is left to tidy up


def _record(course: Course, told: Iterator[News]) -> str | None:
    """Gives what went wrong. A release stands without this record, which the next run makes up for."""
    try:
        from tafelwerk.pipelines.recording import record

        record(course, told)
    except Exception as error:
        return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
    return None
