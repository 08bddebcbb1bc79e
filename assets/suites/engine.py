"""An engine gives the verdicts on suites. The product has one, Great Expectations; tests may hand in another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tafelwerk.assets.suites.validation import Suite, Verdict, validate

__all__ = ["Engine", "Suite", "Verdict", "in_second_process", "in_this_process"]

Engine = Callable[[list[Suite]], Callable[[], list[list[Verdict]]]]
"""Takes suites, and gives a function that gives their verdicts. The preview calls that in the background."""


def in_this_process(suites: list[Suite]) -> Callable[[], list[list[Verdict]]]:
    return lambda: [validate(frame, questions) for frame, questions in suites]


@contextmanager
def in_second_process() -> Iterator[Engine]:
    """This released name gives the same engine as `in_this_process`."""
    yield in_this_process
