"""A check turns its subject into a small frame and expectations; Great Expectations gives the verdict."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.engine import Engine, Suite, Verdict, in_this_process
from tafelwerk.recipe.errors import DataError
from tafelwerk.release.checks import CheckResult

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


def none_of(offences: Iterable[str], remedy: str = "") -> Finding:
    """For a check that has its offences in words already."""
    listed = pd.DataFrame({"offence": list(offences), "found": True})
    return Finding(listed, [between("found", highest=0)], lambda row: row.offence, remedy)


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    examine: Callable[[Any], Finding]
    blocking: bool = True
    names_companies: bool = False
    """If so, a release gives the verdict without the message."""
    can_be_accepted: bool = False
    """If so, a failure only holds the release until someone accepts why."""

    def but(self, **changes: Any) -> "Check":
        return replace(self, **changes)


def check(function: Callable[[Any], Finding]) -> Check:
    """A blocking check, named and described by its function."""
    return Check(function.__name__, " ".join((function.__doc__ or "").split()), function)


def warning(function: Callable[[Any], Finding]) -> Check:
    return check(function).but(blocking=False)


def holding(wrapped: Check) -> Check:
    return wrapped.but(can_be_accepted=True)


def private(wrapped: Check) -> Check:
    return wrapped.but(names_companies=True)


def examine(checks: Sequence[Check], subject: Any, engine: Engine = in_this_process) -> Callable[[], list[CheckResult]]:
    """Start the checks. The function returned waits for their results."""
    findings = []
    for each in checks:
        finding = each.examine(subject)
        # An expectation about values says nothing of an empty frame; `has_rows` is for that.
        applicable = [expectation for expectation in finding.expectations if len(finding.frame) or expectation.failure]
        findings.append(replace(finding, expectations=applicable))
    wait = engine([_suite(finding) for finding in findings])
    return lambda: [_result(*parts) for parts in zip(checks, findings, wait(), strict=True)]


def _suite(finding: Finding) -> Suite:
    """Of the frame, the columns whose values are expected something of; of the others, only the names."""
    frame, columns = finding.frame, {}
    if any(each.failure for each in finding.expectations):
        columns = dict.fromkeys(frame.columns.tolist(), np.zeros(len(frame)))
    for each in finding.expectations:
        if column := each.arguments.get("column"):
            # NaN would pass "between", so it is turned into a value outside the bounds.
            outside = np.inf if each.arguments["max_value"] is not None else -np.inf
            values = (
                frame[column].array.to_numpy(float, na_value=np.nan) if column in frame else np.full(len(frame), np.nan)
            )
            columns[column] = np.where(np.isnan(values), outside, values)
    values = np.array(list(columns.values())).reshape(len(columns), len(frame)).T
    return pd.DataFrame(values, columns=_names(tuple(columns))), [
        (each.kind, each.arguments) for each in finding.expectations
    ]


@cache
def _names(columns: tuple[str, ...]) -> pd.Index:
    return pd.Index(columns)


def _result(wanted: Check, finding: Finding, verdicts: list[Verdict]) -> CheckResult:
    frame, expectations = finding.frame, finding.expectations
    offences, rows = [], set()
    for expectation, result in zip(expectations, verdicts, strict=True):
        if result.success:
            continue
        if expectation.failure:
            offences.append(expectation.failure)
        elif result.failing_rows:
            rows.update(result.failing_rows)
        else:
            raise DataError(f"the check {wanted.name} could not be carried out: {result.exception}")
    if rows:
        failing = frame.reset_index(drop=True).loc[sorted(rows)]
        offences += finding.offences(failing) if finding.offences else map(finding.offence, failing.itertuples())
    offences = list(dict.fromkeys(offences))
    named = offences[:NAMED_OFFENDERS] + [f"and {len(offences) - NAMED_OFFENDERS:,} more"] * (
        len(offences) > NAMED_OFFENDERS
    )
    return CheckResult(
        name=wanted.name,
        description=wanted.description,
        severity="warning" if not wanted.blocking else "hold" if wanted.can_be_accepted else "error",
        passed=not offences,
        message=". ".join(filter(None, ("; ".join(named), finding.remedy))) if offences else None,
        observed=finding.observed or None,
        names_companies=wanted.names_companies,
        rows_examined=len(frame),
        expectations=[{"type": each.kind, **each.arguments} for each in expectations],
    )
