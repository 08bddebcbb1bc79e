"""A line now and then while one file takes long."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

EVERY_SECONDS = 5.0


@dataclass
class Progress:
    doing: str = "looking at the file"


@contextmanager
def reporting(say: Callable[[str], None]) -> Iterator[Progress]:
    progress, done, started = Progress(), threading.Event(), time.monotonic()

    def report() -> None:
        while not done.wait(EVERY_SECONDS):
            say(f"    {time.monotonic() - started:.0f} s: {progress.doing}")

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield progress
    finally:
        done.set()
        reporter.join()
