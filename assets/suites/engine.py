"""Great Expectations, in this process or in a second one.

Importing it takes longer than deriving a small study, so a run lets a second process do that meanwhile.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from tafelwerk.assets.suites.validation import Suite, Verdict, load, put_off_unused_imports, run_suites

__all__ = ["Engine", "Suite", "Verdict", "in_second_process", "in_this_process"]

Engine = Callable[[list[Suite]], Callable[[], list[list[Verdict]]]]
"""Takes suites, and gives a function that waits for their verdicts."""


def in_this_process(suites: list[Suite]) -> Callable[[], list[list[Verdict]]]:
    return partial(run_suites, suites)


@contextmanager
def in_second_process() -> Iterator[Engine]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    worker = context.Process(target=_serve, args=(theirs,), daemon=True)
    worker.start()
    theirs.close()

    def ask(suites: list[Suite]) -> list[list[Verdict]]:
        try:
            ours.send(suites)
            return ours.recv()
        except (EOFError, OSError):
            return [] if is_over.is_set() else run_suites(suites)

    asked: list[Future[list[list[Verdict]]]] = []
    is_over = threading.Event()
    with ThreadPoolExecutor(1) as asking, ours:

        def engine(suites: list[Suite]) -> Callable[[], list[list[Verdict]]]:
            asked[:] = [asking.submit(ask, suites)]
            return asked[0].result

        try:
            yield engine
        finally:
            is_over.set()
            # An idle worker ends by itself and tidies up; one that is still importing is not worth waiting for.
            if asked and asked[0].done():
                ours.close()
                worker.join(5)
            worker.kill()
            worker.join()


def _serve(parent: Any) -> None:
    """Answer until the parent is gone. On any failure the parent takes over, and reports it if it recurs."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(Exception):
        gc.disable()
        put_off_unused_imports()
        load()
        gc.freeze()
        gc.enable()
        atexit.register(os._exit, 0)  # spares the parent the wait for thousands of modules to be torn down
        while True:
            parent.send(run_suites(parent.recv()))
