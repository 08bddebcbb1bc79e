"""Great Expectations, in this process or in a second one.

Importing it takes longer than deriving a small study, so a run lets a second process do that meanwhile.
"""

import atexit
import gc
import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

Suite = tuple["pd.DataFrame", list[tuple[str, dict[str, Any]]]]
"""A frame, and the names and arguments of its expectations."""


class Verdict(NamedTuple):
    success: bool
    failing_rows: list[int]
    exception: str


Engine = Callable[[list[Suite]], Callable[[], list[list[Verdict]]]]
"""Takes suites, and gives a function that waits for their verdicts."""


def in_this_process(suites: list[Suite]) -> Callable[[], list[list[Verdict]]]:
    return partial(_run_suites, suites)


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
            return [] if is_over.is_set() else _run_suites(suites)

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
        _great_expectations()
        gc.freeze()
        gc.enable()
        atexit.register(os._exit, 0)  # spares the parent the wait for thousands of modules to be torn down
        while True:
            parent.send(_run_suites(parent.recv()))


def _run_suites(suites: list[Suite]) -> list[list[Verdict]]:
    return [_run_suite(*suite) if suite[1] else [] for suite in suites]


def _run_suite(frame: "pd.DataFrame", expectations: list[tuple[str, dict[str, Any]]]) -> list[Verdict]:
    """Asking for the failing rows takes nearly twice as long, and most suites have none."""
    verdicts = _validate(frame, expectations, "BOOLEAN_ONLY")
    return verdicts if all(each.success for each in verdicts) else _validate(frame, expectations, "COMPLETE")


def _validate(frame: "pd.DataFrame", expectations: list[tuple[str, dict[str, Any]]], detail: str) -> list[Verdict]:
    gx, batches = _great_expectations()
    suite = [
        getattr(gx.expectations, kind)(**arguments, meta={"position": position})
        for position, (kind, arguments) in enumerate(expectations)
    ]
    with warnings.catch_warnings(action="ignore"):
        batch = batches.get_batch({"dataframe": frame})
        outcome = batch.validate(gx.ExpectationSuite("check", suite), result_format=detail)
    return [
        Verdict(bool(each.success), list(each.result.get("unexpected_index_list") or ()), str(each.exception_info))
        for each in sorted(outcome.results, key=lambda result: result.expectation_config.meta["position"])
    ]


@cache
def _great_expectations() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        import great_expectations as gx
        from great_expectations.data_context.types import base

    settings = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(project_config=settings, mode="ephemeral").data_sources.add_pandas("stages")
    return gx, source.add_dataframe_asset("frame").add_batch_definition_whole_dataframe("whole")
