"""Great Expectations validates a check's frame against the check's suite."""

import logging
import threading
import warnings
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.core.batch_definition import BatchDefinition

Question = tuple[str, dict[str, Any]]
"""The name and the arguments of an expectation."""
Suite = tuple["pd.DataFrame", list[Question]]

# A data source holds one active batch, so two threads must not validate at once.
_ONE_AT_A_TIME = threading.Lock()


class Verdict(NamedTuple):
    success: bool
    failing_rows: list[int]
    exception: str


def validate(frame: "pd.DataFrame", questions: list[Question]) -> list[Verdict]:
    """Each question gets a verdict, in the order of asking."""
    if not questions:
        return []
    with _ONE_AT_A_TIME:
        batch = _whole_frame().get_batch(batch_parameters={"dataframe": frame})
        results = batch.validate(_suite_of(questions), result_format="COMPLETE").results
    return [
        Verdict(bool(each.success), list(each.result.get("unexpected_index_list") or ()), str(each.exception_info))
        for each in sorted(results, key=lambda result: result.expectation_config.meta["position"])
    ]


def _suite_of(questions: list[Question]) -> Any:
    import great_expectations as gx

    # The results come back grouped by column, so each expectation carries its position.
    expectations = [
        getattr(gx.expectations, kind)(**arguments, meta={"position": position})
        for position, (kind, arguments) in enumerate(questions)
    ]
    return gx.ExpectationSuite(name="check", expectations=expectations)


@cache
def _whole_frame() -> "BatchDefinition":
    """The import takes seconds, so it waits for the first check. Nothing is written to disk or sent anywhere."""
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    showing_warnings = warnings.showwarning
    import great_expectations as gx
    from great_expectations.data_context.types import base

    if warnings.showwarning is not showing_warnings:
        # The import sends all of Python's warnings to a log that nobody reads, those meant for the user too.
        logging.captureWarnings(False)
    settings = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(project_config=settings, mode="ephemeral").data_sources.add_pandas("stages")
    return source.add_dataframe_asset("frame").add_batch_definition_whole_dataframe("whole")
