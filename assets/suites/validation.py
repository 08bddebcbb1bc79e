"""Ask Great Expectations for its verdicts. Each question takes it 6 ms however few the rows, so few are put."""

import hashlib
import importlib
import logging
import os
import sys
import warnings
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

Question = tuple[str, dict[str, Any]]
"""The name and the arguments of an expectation."""
Suite = tuple["pd.DataFrame", list[Question]]


class Verdict(NamedTuple):
    success: bool
    failing_rows: list[int]
    exception: str


_PASSED = Verdict(True, [], "")
_BETWEEN, _ROW_COUNT, _COLUMNS = (
    "ExpectColumnValuesToBeBetween",
    "ExpectTableRowCountToBeBetween",
    "ExpectTableColumnsToMatchSet",
)
_MOST_REMEMBERED = 10_000
_known_to_pass: set[tuple[Any, ...]] = set()


def run_suites(suites: list[Suite]) -> list[list[Verdict]]:
    """Most suites pass, which a first look shows. The others are validated whole, for their failing rows."""
    failing = _bounds_that_fail(suites)

    def passes(frame: "pd.DataFrame", kind: str, arguments: dict[str, Any]) -> bool:
        return _bounds(arguments) not in failing if kind == _BETWEEN else _shape_passes(frame, kind, arguments)

    return [
        [_PASSED] * len(questions)
        if all(passes(frame, *each) for each in questions)
        else _validate(frame, questions, "COMPLETE")
        for frame, questions in suites
    ]


def _bounds(arguments: dict[str, Any]) -> tuple[Any, Any]:
    return arguments["min_value"], arguments["max_value"]


def _bounds_that_fail(suites: list[Suite]) -> set[tuple[Any, Any]]:
    """All the values that must lie within the same bounds make one column, which has each value once."""
    import numpy as np
    import pandas as pd

    columns: dict[tuple[Any, Any], Any] = {}
    for frame, questions in suites:
        for arguments in (arguments for kind, arguments in questions if kind == _BETWEEN):
            columns[_bounds(arguments)] = np.union1d(columns.get(_bounds(arguments), ()), frame[arguments["column"]])
    facts = {bounds: (bounds, hashlib.sha256(values).digest()) for bounds, values in columns.items()}
    asked = [bounds for bounds in columns if facts[bounds] not in _known_to_pass]
    if not asked:
        return set()
    rows = max(len(columns[bounds]) for bounds in asked)
    frame = pd.DataFrame({str(number): np.resize(columns[bounds], rows) for number, bounds in enumerate(asked)})
    questions = [
        (_BETWEEN, {"column": str(number), "min_value": lowest, "max_value": highest})
        for number, (lowest, highest) in enumerate(asked)
    ]
    verdicts = _validate(frame, questions, "BOOLEAN_ONLY")
    for bounds, verdict in zip(asked, verdicts, strict=True):
        _remember(facts[bounds], verdict)
    return {bounds for bounds, verdict in zip(asked, verdicts, strict=True) if not verdict.success}


def _shape_passes(frame: "pd.DataFrame", kind: str, arguments: dict[str, Any]) -> bool:
    if kind not in (_ROW_COUNT, _COLUMNS):
        return False
    fact = kind, repr(arguments), len(frame) if kind == _ROW_COUNT else tuple(frame.columns)
    return fact in _known_to_pass or _remember(fact, _validate(frame, [(kind, arguments)], "BOOLEAN_ONLY")[0])


def _remember(fact: tuple[Any, ...], verdict: Verdict) -> bool:
    """A `fact` is an expectation with all that its verdict depends on."""
    if len(_known_to_pass) >= _MOST_REMEMBERED:
        _known_to_pass.clear()
    if verdict.success:
        _known_to_pass.add(fact)
    return verdict.success


def _validate(frame: "pd.DataFrame", questions: list[Question], detail: str) -> list[Verdict]:
    gx, batches = load()
    suite = [
        getattr(gx.expectations, kind)(**arguments, meta={"position": position})
        for position, (kind, arguments) in enumerate(questions)
    ]
    with warnings.catch_warnings(action="ignore"):
        batch = batches.get_batch({"dataframe": frame})
        outcome = batch.validate(gx.ExpectationSuite("check", suite), result_format=detail)
    return [
        Verdict(bool(each.success), list(each.result.get("unexpected_index_list") or ()), str(each.exception_info))
        for each in sorted(outcome.results, key=lambda result: result.expectation_config.meta["position"])
    ]


def put_off_unused_imports() -> None:
    """A third of Great Expectations' import goes on libraries for expectations and databases that no check uses.

    This is for a process that does nothing else. To it, SQLAlchemy is then an optional package that is not installed.
    """
    sys.modules.setdefault("sqlalchemy", None)  # type: ignore[arg-type]
    for name in ("scipy.stats", "altair"):
        sys.modules.setdefault(name, _imported_when_used(name))


def _imported_when_used(name: str) -> ModuleType:
    stand_in = ModuleType(name)

    def of_the_real_one(attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
        return getattr(importlib.import_module(name), attribute)

    stand_in.__dict__["__getattr__"] = of_the_real_one
    return stand_in


@cache
def load() -> tuple[Any, Any]:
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
