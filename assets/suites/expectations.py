"""A check turns its subject into a small frame and expectations; Great Expectations gives the verdict."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.engine import Engine, Suite, Verdict, in_this_process
from tafelwerk.recipe.curves import CELL
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message
from tafelwerk.release.checks import MOST_CELLS, Cell, CheckResult, Severity

NAMED_OFFENDERS = 12
Wording = Message | str
"""A plain text does as well as a message, but is not translated."""
_NO_ROWS = Message("there are no rows")


@dataclass(frozen=True)
class Expectation:
    kind: str
    arguments: dict[str, Any]
    failure: Wording | None = None
    """The message, for an expectation about the whole frame."""


def between(column: str, lowest: float | None = None, highest: float | None = None) -> Expectation:
    """Inclusive. A missing value fails."""
    return Expectation("ExpectColumnValuesToBeBetween", {"column": column, "min_value": lowest, "max_value": highest})


def has_columns(columns: Sequence[str]) -> Expectation:
    arguments = {"column_set": list(columns), "exact_match": False}
    failure = Message("the columns {columns} are needed", columns=list(columns))
    return Expectation("ExpectTableColumnsToMatchSet", arguments, failure)


def has_rows(failure: Wording = _NO_ROWS) -> Expectation:
    return Expectation("ExpectTableRowCountToBeBetween", {"min_value": 1}, failure)


@dataclass(frozen=True)
class Finding:
    """What a check has found in its subject: a frame, what is expected of it, and the words for a failure."""

    frame: pd.DataFrame
    expectations: Sequence[Expectation]
    offence: Callable[[Any], Wording] = str
    """From a row that fails to the words that name it."""
    remedy: Wording = ""
    observed: Wording = ""
    """What was measured, whatever the verdict."""
    offences: Callable[[pd.DataFrame], Sequence[Wording]] | None = None
    """In place of `offence`, for rows that read better together."""
    keys: Sequence[str] = tuple(CELL)
    """The columns that tell which row fails, as far as the frame has them. They are published, so none is a figure."""


def none_of(offences: Iterable[Wording], remedy: Wording = "") -> Finding:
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
    """If so, a release gives the verdict without the message and the cells."""
    can_be_accepted: bool = False
    """If so, a failure only holds the release until someone accepts why."""

    @property
    def severity(self) -> Severity:
        if not self.blocking:
            return "warning"
        return "hold" if self.can_be_accepted else "error"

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
    frame = finding.frame.reset_index(drop=True)
    bounded = {
        each.arguments["column"]: _numbers(frame, each) for each in finding.expectations if "column" in each.arguments
    }
    is_about_shape = any(each.failure for each in finding.expectations)
    examined = frame.assign(**bounded) if is_about_shape else pd.DataFrame(bounded)
    return examined, [(each.kind, each.arguments) for each in finding.expectations]


def _numbers(frame: pd.DataFrame, bounds: Expectation) -> np.ndarray:
    """Great Expectations lets a missing value pass "between", so it is turned into one outside the bounds."""
    column = bounds.arguments["column"]
    outside = np.inf if bounds.arguments["max_value"] is not None else -np.inf
    if column not in frame:
        return np.full(len(frame), outside)
    values = frame[column].array.to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), outside, values)


def _result(wanted: Check, finding: Finding, verdicts: list[Verdict]) -> CheckResult:
    offences: list[Wording] = []
    rows: set[int] = set()
    for expectation, verdict in zip(finding.expectations, verdicts, strict=True):
        if verdict.success:
            continue
        if expectation.failure:
            offences.append(expectation.failure)
        elif verdict.failing_rows:
            rows.update(verdict.failing_rows)
        else:
            raise DataError(f"the check {wanted.name} could not be carried out: {verdict.exception}")
    cells = []
    if rows:
        failing = finding.frame.reset_index(drop=True).loc[sorted(rows)]
        offences += finding.offences(failing) if finding.offences else map(finding.offence, failing.itertuples())
        cells = _cells(failing, finding.keys)
    return CheckResult(
        name=wanted.name,
        description=wanted.description,
        severity=wanted.severity,
        passed=not offences,
        message=_message(offences, finding.remedy) if offences else None,
        observed=Message.of(finding.observed) if finding.observed else None,
        names_companies=wanted.names_companies,
        rows_examined=len(finding.frame),
        expectations=[{"type": each.kind, **each.arguments} for each in finding.expectations],
        cells=cells,
    )


def _message(offences: list[Wording], remedy: Wording) -> Message:
    distinct = list({str(each): each for each in offences}.values())
    named = distinct[:NAMED_OFFENDERS]
    if len(distinct) > NAMED_OFFENDERS:
        named.append(Message("and {count:,} more", count=len(distinct) - NAMED_OFFENDERS))
    if remedy:
        return Message("{offences:; }. {remedy}", offences=named, remedy=remedy)
    return Message("{offences:; }", offences=named)


def _cells(failing: pd.DataFrame, keys: Sequence[str]) -> list[Cell]:
    rows = failing[[key for key in keys if key in failing]].drop_duplicates().head(MOST_CELLS).to_dict("records")
    cells = [{key: _plain_key(value) for key, value in row.items() if pd.notna(value)} for row in rows]
    return [cell for cell in cells if cell]


def _plain_key(value: Any) -> str | int | float:
    """A column of whole numbers turns into one of floats where it has a gap."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, int | float) else str(value)
