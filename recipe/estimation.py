"""The error of estimating a table, as far as it bears on a model portfolio's expected events."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.steps.base import Inputs

_FEWEST_DRAWS, _MOST_DRAWS = 12, 400
_PRECISION = 0.08
"""Draws go on until the variance is known this well, and so the standard error twice as well."""


@dataclass(frozen=True)
class Redraw:
    experience: Curves
    dispersion: dict[Curve, float]
    table: Curves | None
    failure: str = ""


def estimation_error(portfolio: pd.DataFrame, inputs: Inputs, redraws: Iterator[Redraw]) -> float:
    """The relative standard error of Σ L·q, over tables that are derived from redrawn events.

    Most of it moves with two sums of events whose variance is known exactly: all of them, and those weighted by the
    portfolio's lives per exposure. Only the rest is left to the draws, so a dozen usually suffice.
    """
    lives, observed = (
        {curve: frame["lives"] for curve, frame in split_curves(portfolio).items()},
        inputs.own_experience(),
    )
    weights = {curve: _known_sums(curve, frame, lives, inputs) for curve, frame in observed.items()}
    totals, sums, failures, variance = [], [], [], 0.0
    for count, draw in enumerate(redraws, 1):
        if draw.table is None:
            failures.append(draw.failure)
            if len(failures) > 2 + 0.05 * count:
                raise DataError(
                    f"`estimation`: the table cannot be derived from {len(failures)} of {count} redraws: {failures[0]}"
                )
            continue
        totals.append(sum(own @ draw.table[curve]["rate"].reindex(own.index) for curve, own in lives.items()))
        sums.append(sum(own.T @ draw.experience[curve]["events"].to_numpy() for curve, own in weights.items()))
        if len(totals) >= _FEWEST_DRAWS:
            known = sum(
                own.T @ (own * draw.dispersion[curve] * observed[curve][["events"]].to_numpy())
                for curve, own in weights.items()
            )
            variance, doubt = _variance(np.array(totals), np.array(sums), np.asarray(known))
            if doubt <= _PRECISION * variance or len(totals) == _MOST_DRAWS:
                break
    error = float(np.sqrt(variance) / (portfolio["lives"] @ portfolio["rate"]))
    if not error > 1e-9:
        raise DataError(
            "`estimation`: the model portfolio's rates do not move with the events; fit them, or remove the key"
        )
    return error


def _known_sums(curve: Curve, cells: pd.DataFrame, lives: dict[Curve, pd.Series], inputs: Inputs) -> np.ndarray:
    """For each cell, its weight in the two sums: one that is even within a sex, and one by age."""
    own = lives.get(curve, lives.get(Curve(curve.sex), pd.Series(dtype=float))).reindex(cells.index, fill_value=0.0)
    first, last = inputs.scope.ages(curve)
    is_used = (cells.index >= first) & (cells.index <= last) & (cells["exposure"] > 0)
    exposure = sum(
        each["exposure"].loc[first:last].sum()
        for other, each in inputs.own_experience().items()
        if other.sex == curve.sex
    )
    by_age = (own / cells["exposure"]).where(is_used, 0.0)
    return np.column_stack([np.where(is_used, own.sum(), 0.0) / exposure, by_age])


def _variance(totals: np.ndarray, sums: np.ndarray, known: np.ndarray) -> tuple[float, float]:
    """Of the totals, and the standard error of that figure."""
    totals, sums = totals - totals.mean(), sums - sums.mean(axis=0)
    slopes = np.linalg.lstsq(sums, totals, rcond=1e-8)[0]
    free = len(totals) - 3
    explained, rest = slopes @ known @ slopes, ((totals - sums @ slopes) ** 2).sum() / free
    return explained + rest, np.sqrt((2 * rest**2 + 4 * explained * rest) / free)
