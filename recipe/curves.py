"""A rate table is a set of curves over age: one for each sex, duration and birth year."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE, SEXES
from tafelwerk.recipe.records import CurveKeys


class Curve(NamedTuple):
    sex: str
    duration: int | None = None
    birth_year: int | None = None

    @classmethod
    def of(cls, record: CurveKeys) -> "Curve":
        """The curve that a record in the lineage is about."""
        return cls(record["sex"], record["duration"], record["birth_year"])

    def as_record(self) -> CurveKeys:
        return {"sex": self.sex, "duration": self.duration, "birth_year": self.birth_year}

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
    sex_codes, sexes = pd.factorize(np.asarray(frame["sex"].array))
    # -1 stands for an empty cell.
    axes = {"sex": np.array([*map(SEXES.index, sexes), -1])[sex_codes]}
    for axis in ("birth_year", "duration"):
        if axis in frame and ((numbers := frame[axis].array.to_numpy(float, na_value=-1)) >= 0).any():
            axes[axis] = numbers.astype("int64")
    ages, keys = frame["age"].to_numpy("int64"), np.array(list(axes.values()))
    rows = np.lexsort((ages, *keys[::-1]))
    rows = rows[(keys[:, rows] >= 0).all(axis=0)]
    values = only_columns(frame, [name for name in frame.columns.tolist() if name not in CELL]).take(rows)
    values.index, keys = pd.Index(ages[rows], name="age"), keys[:, rows]
    starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0)).tolist()
    curves = {}
    for start, end in pairwise([*starts, len(rows)]):
        key = dict(zip(axes, keys[:, start].tolist(), strict=True))
        curves[Curve(SEXES[key["sex"]], key.get("duration"), key.get("birth_year"))] = values.iloc[start:end]
    return curves


def only_columns(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """`frame[names]`, in a quarter of the time."""
    return frame.take([frame.columns.get_loc(name) for name in names], axis=1)


def in_order(curves: Curves) -> Curves:
    return {curve: curves[curve] for curve in sorted(curves, key=Curve.rank)}


def join_curves(curves: Mapping[Curve, pd.DataFrame], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Curves as one long frame that starts with the cell's coordinates, and goes on with these columns or all."""
    frames = list(curves.values())
    if columns is None:
        whole = pd.concat(frames)
        values = {name: np.asarray(column.array) for name, column in whole.items()}
    else:
        values = {name: np.concatenate([frame[name].array for frame in frames]) for name in columns}
    lengths = [len(frame) for frame in frames]
    sex, duration, birth_year = zip(*curves, strict=True)
    cells = {
        "sex": np.repeat(np.array(sex, dtype=object), lengths),
        "age": np.concatenate([frame.index.to_numpy("int64") for frame in frames]),
        "duration": _repeated(duration, lengths),
        "birth_year": _repeated(birth_year, lengths),
    }
    return pd.DataFrame(cells | values)


def _repeated(numbers: Sequence[int | None], times: Sequence[int]) -> pd.arrays.IntegerArray:
    known = np.array([number or 0 for number in numbers], dtype="int64")
    is_missing = np.array([number is None for number in numbers])
    return pd.arrays.IntegerArray(np.repeat(known, times), np.repeat(is_missing, times))


def age_range(bounds: tuple[int, int]) -> Integers:
    return np.arange(bounds[0], bounds[1] + 1)


def at_ages(values: pd.Series, ages: Integers, what: str) -> pd.Series:
    """The values at all these ages, or an error that names those without one."""
    found = values.reindex(ages)
    if (is_missing := pd.isna(found.to_numpy())).any():
        raise DataError(f"{what} has no value at {name_ages(ages[is_missing])}")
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
