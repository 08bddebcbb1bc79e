"""The shape of a contract: all that its value for a benefit of 1 depends on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tafelwerk.actuarial.arrays import Integers

GROUP = ("product", "sex", "birth_year", "interest")
TERMS = ("entry_age", "end_age", "benefit_end_age", "premium_end_age")
IN_CLAIM = ("claim_duration", "claim_months", "care_level")
SHAPE = (*GROUP, *TERMS, "elapsed", *IN_CLAIM)

Shapes = dict[str, np.ndarray]
"""An array for each column of `SHAPE`. One premium takes pandas ten times as long as the mathematics does."""


def shapes_of(contracts: pd.DataFrame, columns: Sequence[str] = SHAPE) -> Shapes:
    """Numbers are floats, and NaN where a value or its whole column is missing."""

    def column(name: str) -> np.ndarray:
        if name not in contracts:
            return np.full(len(contracts), np.nan)
        values = contracts[name].array
        return np.asarray(values) if name in ("product", "sex") else values.to_numpy(float, na_value=np.nan)

    return {name: column(name) for name in columns}


def rows_of(shapes: Shapes, rows: np.ndarray) -> Shapes:
    return {name: values[rows] for name, values in shapes.items()}


def numbered(shapes: Shapes, columns: Sequence[str]) -> tuple[Integers, Integers]:
    """Rows that agree in these columns share a number. Gives each row's number, and each number's first row."""
    numbers = np.zeros(len(shapes[columns[0]]), dtype=np.int64)
    for name in columns if len(numbers) > 1 else ():
        codes, values = pd.factorize(shapes[name])  # -1 for a missing value
        if codes.min() < codes.max():
            numbers = pd.factorize(numbers * (len(values) + 1) + codes + 1)[0]
    return numbers, np.unique(numbers, return_index=True)[1]


def or_else(values: np.ndarray, default: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), default, values)


def in_claim(shapes: Shapes) -> np.ndarray:
    return np.logical_or.reduce([~np.isnan(shapes[name]) for name in IN_CLAIM])


def months_claimed(shapes: Shapes) -> Integers:
    """Where only the year of the claim is given, the claim is taken to be at that year's start."""
    return or_else(shapes["claim_months"], 12 * (or_else(shapes["claim_duration"], 1) - 1)).astype(np.int64)


def is_claiming(contracts: pd.DataFrame) -> pd.Series:
    return pd.Series(in_claim(shapes_of(contracts, IN_CLAIM)), contracts.index)


def months_in_claim(contracts: pd.DataFrame) -> pd.Series:
    return pd.Series(months_claimed(shapes_of(contracts, IN_CLAIM)), contracts.index)
