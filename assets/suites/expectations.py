"""A check turns its subject into a small frame and expectations; Great Expectations gives the verdict."""

import logging
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.recipe.errors import DataError

NAMED_OFFENDERS = 12


@dataclass(frozen=True)
class Expectation:
    kind: str
    arguments: dict[str, Any]
    failure: str | None = None
    """The message, for an expectation about the whole frame."""


def between(column: str, lowest: float | None = None, highest: float | None = None) -> Expectation:
    """Inclusive. A missing value fails."""
    return Expectation("ExpectColumnValuesToBeBetween", {"column": column, "min_value": lowest, "max_value": highest})


def has_columns(columns: Sequence[str]) -> Expectation:
    arguments = {"column_set": list(columns), "exact_match": False}
    return Expectation("ExpectTableColumnsToMatchSet", arguments, f"the columns {', '.join(columns)} are needed")


def has_rows(failure: str = "there are no rows") -> Expectation:
    return Expectation("ExpectTableRowCountToBeBetween", {"min_value": 1}, failure)


@dataclass(frozen=True)
class Finding:
    frame: pd.DataFrame
    expectations: Sequence[Expectation]
    offence: Callable[[Any], str] = str
    """From a row that fails to the words that name it."""
    remedy: str = ""
    observed: str = ""
    """What was measured, whatever the verdict."""
    offences: Callable[[pd.DataFrame], list[str]] | None = None
    """In place of `offence`, for rows that read better together."""


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    examine: Callable[[Any], Finding]
    blocking: bool = True
    names_companies: bool = False
    """If so, a release gives the verdict without the message."""

    def but(self, **changes: Any) -> "Check":
        return replace(self, **changes)


def check(function: Callable[[Any], Finding]) -> Check:
    """A blocking check, named and described by its function."""
    return Check(function.__name__, " ".join((function.__doc__ or "").split()), function)


def warning(function: Callable[[Any], Finding]) -> Check:
    return check(function).but(blocking=False)


def private(wrapped: Check) -> Check:
    return wrapped.but(names_companies=True)


def validate(wanted: Check, subject: Any) -> dict[str, Any]:
    finding = wanted.examine(subject)
    frame = finding.frame.reset_index(drop=True)
    # An expectation about values says nothing of an empty frame; `has_rows` is for that.
    expectations = [each for each in finding.expectations if len(frame) or each.failure]
    offences, rows = [], set()
    for expectation, result in zip(expectations, _results(frame, expectations), strict=True):
        if result.success:
            continue
        if expectation.failure:
            offences.append(expectation.failure)
        elif result.result.get("unexpected_index_list"):
            rows.update(result.result["unexpected_index_list"])
        else:
            raise DataError(f"the check {wanted.name} could not be carried out: {result.exception_info}")
    failing = frame.loc[sorted(rows)]
    if rows:
        offences += finding.offences(failing) if finding.offences else map(finding.offence, failing.itertuples())
    offences = list(dict.fromkeys(offences))
    named = offences[:NAMED_OFFENDERS] + [f"and {len(offences) - NAMED_OFFENDERS:,} more"] * (
        len(offences) > NAMED_OFFENDERS
    )
    return {
        "check": wanted.name,
        "description": wanted.description,
        "blocking": wanted.blocking,
        "passed": not offences,
        "message": ". ".join(filter(None, ("; ".join(named), finding.remedy))) if offences else None,
        "observed": finding.observed or None,
        "names_companies": wanted.names_companies,
        "rows_examined": len(frame),
        "expectations": [{"type": each.kind, **each.arguments} for each in expectations],
    }


def _results(frame: pd.DataFrame, expectations: list[Expectation]) -> list[Any]:
    if not expectations:
        return []
    gx, batches = _great_expectations()
    checked = {}
    for each in expectations:
        if column := each.arguments.get("column"):
            # NaN would pass "between", so it is turned into a value outside the bounds.
            outside = np.inf if each.arguments["max_value"] is not None else -np.inf
            checked[column] = frame[column].astype("float64").fillna(outside) if column in frame else outside
    values = (
        frame.assign(**checked) if any(each.failure for each in expectations) else pd.DataFrame(checked, frame.index)
    )
    suite = [
        getattr(gx.expectations, each.kind)(**each.arguments, meta={"position": position})
        for position, each in enumerate(expectations)
    ]
    with warnings.catch_warnings(action="ignore"):
        outcome = batches.get_batch({"dataframe": values}).validate(
            gx.ExpectationSuite("check", suite), result_format="COMPLETE"
        )
    return sorted(outcome.results, key=lambda result: result.expectation_config.meta["position"])


@cache
def _great_expectations() -> tuple[Any, Any]:
    """Imported at the first check, because that takes seconds."""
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
