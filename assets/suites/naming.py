"""How the checks' messages name curves, cells and measures."""

from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.actuarial.arrays import Integers, name_ages
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.message import Message, own_word

_SEXES = (Message("male"), Message("female"), Message("unisex"))
_MEASURES = (Message("exposure"), Message("events"))


def curve_of(row: Any) -> Curve:
    duration, birth_year = (getattr(row, axis, pd.NA) for axis in ("duration", "birth_year"))
    return Curve(row.sex, *(None if pd.isna(value) else int(value) for value in (duration, birth_year)))


def name_sex(sex: str) -> Message | str:
    return own_word(sex, _SEXES)


def name_curve(row: Any) -> Message:
    """It takes a curve, or a row of one."""
    curve = curve_of(row)
    parts = [name_sex(curve.sex)]
    if curve.duration:
        parts.append(Message("duration {duration}", duration=curve.duration))
    if curve.birth_year:
        parts.append(Message("born {year}", year=curve.birth_year))
    return Message("{parts}", parts=parts)


def name_cell(row: Any) -> Message:
    return Message("{curve}, age {age}", curve=name_curve(row), age=row.age)


def name_runs(ages: Integers) -> Message:
    """The ages 3, 4, 5 and 9 are named 'ages 3-5, 9'."""
    _, runs = name_ages(ages).split(" ", 1)
    return Message("age {runs}", "ages {runs}", runs=runs, count=len(np.unique(ages)))


def name_measure(column: str) -> Message | str:
    return own_word(column, _MEASURES)


def name_key(column: str, value: str) -> Message:
    """One of a cell's keys, such as 'age 40'. A characteristic keeps the name that the user gave it."""
    if column == "sex":
        return Message("sex {sex}", sex=name_sex(value))
    if column == "age":
        return Message("age {age}", age=value)
    if column == "duration":
        return Message("duration {duration}", duration=value)
    return Message("{column} {value}", column=column, value=value)
