"""A rate table is a set of curves over age: one for each sex, duration and birth year."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE, SEXES


class Curve(NamedTuple):
    sex: str
    duration: int | None = None
    birth_year: int | None = None

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Curve":
        """The curve that a record in the lineage is about."""
        return cls(record["sex"], record["duration"], record["birth_year"])

    def __str__(self) -> str:
        duration = f", duration {self.duration}" if self.duration else ""
        return self.sex + duration + (f", born {self.birth_year}" if self.birth_year else "")

    def rank(self) -> tuple[int, int, int]:
        return SEXES.index(self.sex), self.birth_year or 0, self.duration or 0


Curves = dict[Curve, pd.DataFrame]
"""Each frame is indexed by age."""

AXES = list(Curve._fields)
CELL = ["sex", "age", "duration", "birth_year"]


def split_curves(frame: pd.DataFrame) -> Curves:
    """A long frame as curves, in the order of publication."""
    axes = [axis for axis in AXES if axis in frame and frame[axis].count()]
    ages, rows_of = frame["age"].to_numpy("int64"), dict[tuple[Any, ...], list[int]]()
    keys = list(zip(*(frame[axis].to_numpy(object, na_value=None) for axis in axes), strict=True))
    for row in np.argsort(ages, kind="stable").tolist():
        rows_of.setdefault(keys[row], []).append(row)
    values = frame.drop(columns=[*AXES, "age"], errors="ignore").set_axis(pd.Index(ages, name="age"))
    curves = {}
    for (sex, *numbers), rows in rows_of.items():
        if sex is not None and None not in numbers:
            curve = Curve(sex, **{axis: int(number) for axis, number in zip(axes[1:], numbers, strict=True)})
            curves[curve] = values.take(rows)
    return in_order(curves)


def in_order(curves: Curves) -> Curves:
    return {curve: curves[curve] for curve in sorted(curves, key=Curve.rank)}


def join_curves(curves: Mapping[Curve, pd.DataFrame]) -> pd.DataFrame:
    """Curves as one long frame that starts with the cell's coordinates."""
    values = pd.concat(curves.values())
    lengths = [len(frame) for frame in curves.values()]
    sex, duration, birth_year = (np.repeat(np.array(axis, dtype=object), lengths) for axis in zip(*curves, strict=True))
    cells = {
        "sex": sex,
        "age": values.index.to_numpy(dtype="int64"),
        "duration": pd.array(duration, dtype="Int64"),
        "birth_year": pd.array(birth_year, dtype="Int64"),
    }
    return pd.DataFrame(cells | {column: values[column].to_numpy() for column in values})


def age_range(bounds: tuple[int, int]) -> Integers:
    return np.arange(bounds[0], bounds[1] + 1)


def at_ages(values: pd.Series, ages: Integers, what: str) -> pd.Series:
    """The values at all these ages, or an error that names those without one."""
    found = values.reindex(ages)
    if found.isna().any():
        raise DataError(f"{what} has no value at {name_ages(ages[found.isna().to_numpy()])}")
    return found


def matching_curve(curves: Curves, wanted: Curve, name: str) -> pd.DataFrame:
    """The curve of another table that applies to `wanted`.

    A table without an axis serves every value of it, and the highest duration serves all later ones.
    """
    last_duration = max((curve.duration or 0 for curve in curves), default=0)
    if last_duration and wanted.duration is None:
        raise DataError(f"'{name}' has durations, but this table has none")
    duration = min(wanted.duration or 0, last_duration) or None
    for curve in (Curve(wanted.sex, duration, wanted.birth_year), Curve(wanted.sex, duration)):
        if curve in curves:
            return curves[curve]
    raise DataError(f"'{name}' has nothing for {wanted}")


def as_array(curves: Curves, sex: str, name: str, birth_year: int | None = None) -> Floats:
    """One sex's rates by age and duration − 1, NaN where there is none. A unisex table serves both sexes."""
    sexes = {curve.sex for curve in curves}
    own = "unisex" if sex not in sexes and "unisex" in sexes else sex
    durations = [*range(1, max(curve.duration or 0 for curve in curves) + 1)] or [None]
    frames = [matching_curve(curves, Curve(own, duration, birth_year), name) for duration in durations]
    rates = np.full((MAX_AGE + 1, len(frames)), np.nan)
    for column, frame in enumerate(frames):
        ages = frame.index.to_numpy()
        rates[ages[ages <= MAX_AGE], column] = frame["rate"].to_numpy()[ages <= MAX_AGE]
    return rates
