"""The checks that a step or a result brings with it, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Limit:
    """A check that a column lies between two bounds, both included. A missing value fails."""

    name: str
    description: str
    column: str
    offence: str
    """Names a row that fails. It is a template of the row's columns, as 'age {age} has the rate {rate:.4f}'."""
    lowest: float | None = None
    highest: float | None = None
    remedy: str = ""
    blocking: bool = True
    measure: Callable[[pd.DataFrame], pd.DataFrame] = lambda frame: frame
    """Makes the rows to judge from the result's table, or from the second order of the step's table."""


@dataclass(frozen=True)
class FromSuite:
    """A check of `assets/suites`, by its name."""

    name: Literal[
        "tail_shape", "tail_supported", "tail_determined", "draws_derived", "zillmer_limit", "unisex_reserve_sufficient"
    ]
    blocking: bool | None = None
    """By default as the suite has it."""


OwnCheck = Limit | FromSuite
