"""Decide how each column spells its numbers and dates, from all of its values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tafelwerk.recipe.errors import DataError

Evidence = dict[str, dict[str, Any]]
"""For each column, an example that fits only `one_way`, one that fits only the `other_way`, and an `either_way`."""
Locate = Callable[[str, str], str]
"""From a column and a value to their place in the file."""


@dataclass(frozen=True)
class Question:
    key: str
    one_way: str
    other_way: str
    doubt: str


DECIMAL = Question("decimal", ".", ",", "the mark could set off decimals or thousands")
DATE_ORDER = Question("date_order", "dmy", "mdy", "day and month could be either way round")


def decide(question: Question, evidence: Evidence, declared: str | None, locate: Locate) -> dict[str, str | None]:
    """The answer for each column; None where no value depends on it.

    A column that cannot tell follows the file's other columns, if they agree.
    """
    if declared:
        return dict.fromkeys(evidence, declared)
    remedy = f'set `dialect: {{{question.key}: "{question.one_way}"}}` or "{question.other_way}"'
    answers: dict[str, str | None] = {}
    for column, seen in evidence.items():
        if seen["one_way"] and seen["other_way"]:
            raise DataError(
                f"{locate(column, seen['one_way'])} and {locate(column, seen['other_way'])} are spelt in "
                f"contradicting ways; correct one, or {remedy} to reject those that do not fit"
            )
        answers[column] = question.one_way if seen["one_way"] else question.other_way if seen["other_way"] else None
    others = set(answers.values()) - {None}
    for column, seen in evidence.items():
        if answers[column] is None and seen["either_way"]:
            if len(others) != 1:
                raise DataError(f"{locate(column, seen['either_way'])} is ambiguous: {question.doubt}; {remedy}")
            answers[column] = next(iter(others))
    return answers


def refuse_short_years(evidence: Evidence, locate: Locate) -> None:
    for column, seen in evidence.items():
        if seen["short_year"]:
            raise DataError(
                f"{locate(column, seen['short_year'])} is ambiguous: the year has no century; "
                "set `dialect: {two_digit_years_from: 1930}` to read such years as 1930 to 2029"
            )
