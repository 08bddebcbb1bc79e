"""The checks that a step or a result brings with it, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from tafelwerk.recipe.message import Message


@dataclass(frozen=True)
class Limit:
    """A check that a column lies between two bounds, both included. A missing value fails.

    Give the name and the description first and as literals, where the test of the translations finds them.
    """

    name: str
    description: str
    column: str
    offence: Callable[[Any], Message]
    """From a row that fails to the words that name it."""
    lowest: float | None = None
    highest: float | None = None
    remedy: Message | None = None
    blocking: bool = True
    measure: Callable[[pd.DataFrame], pd.DataFrame] = lambda frame: frame
    """Makes the rows to judge from the result's table, or from the second order of the step's table."""


@dataclass(frozen=True)
class FromSuite:
    """A check of `assets/suites`, by its name."""

    name: Literal["tail_shape", "tail_supported", "tail_determined", "zillmer_limit", "unisex_reserve_sufficient"]
    blocking: bool | None = None
    """By default as the suite has it."""


OwnCheck = Limit | FromSuite
