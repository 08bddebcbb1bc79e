"""What a table's experience covers. Steps, loadings and analyses keep to it unless they name other ages or years."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves, at_ages
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.records import CurveRecord, StepRecord
from tafelwerk.recipe.selection import DeclaredExperience

ALL_AGES = (0, MAX_AGE)


@dataclass(frozen=True)
class Scope:
    declared: DeclaredExperience | None = None
    years: tuple[int, ...] = ()
    """The calendar years observed; none where the data do not say."""
    open_duration: int | None = None
    """The last duration, if later ones were added to it."""
    weighted_sums: dict[str, float] = field(default_factory=dict)
    """By sex, in an experience by amount: Σb²E / ΣbE over the lives' sums b."""

    def ages(self, curve: Curve, named: tuple[int, int] | None = None) -> tuple[int, int]:
        return named or (self.declared and self.declared.for_curve(curve.sex, curve.duration).ages) or ALL_AGES

    def curves(self, experience: Curves, named: tuple[int, int] | None = None) -> Curves:
        return {curve: frame.loc[slice(*self.ages(curve, named))] for curve, frame in experience.items()}

    def cells(self, cells: pd.DataFrame, named: tuple[int, int] | None = None) -> pd.DataFrame:
        """The same for a long frame."""
        ages, is_within = cells["age"].to_numpy(), np.zeros(len(cells), dtype=bool)
        for curve, rows in rows_by_curve(cells).items():
            first, last = self.ages(curve, named)
            is_within[rows] = (ages[rows] >= first) & (ages[rows] <= last)
        return cells[is_within]

    def require_durations_of(self, table: Iterable[Curve], name: str) -> None:
        """Events of '3 and later' cannot be set against the rates of duration 3 alone."""
        last = max(curve.duration or 0 for curve in table)
        if self.open_duration and last > self.open_duration:
            raise StudyError(
                f"{name} has {last} durations, but the experience adds up all from {self.open_duration} on; "
                f"set `durations: {last}` there"
            )


def rows_by_curve(cells: pd.DataFrame) -> dict[Curve, np.ndarray]:
    """The positions of each sex's and duration's rows."""
    codes, sexes = pd.factorize(np.asarray(cells["sex"].array), sort=True)
    durations = cells["duration"].array.to_numpy(float, na_value=0) if "duration" in cells else np.zeros(len(cells))
    return {
        Curve(sex, int(duration) or None): np.flatnonzero((codes == code) & (durations == duration))
        for code, sex in enumerate(sexes)
        for duration in np.unique(durations[codes == code])
    }


def rates_for(cells: pd.DataFrame, ages: np.ndarray, rates: pd.Series, what: str) -> np.ndarray:
    """The rate to set each cell's exposure against; NaN where that says nothing.

    That is so for an open age band, which has no middle, and at a closing rate of 1, which only ends the table.
    A band whose middle lies between two ages takes the mean of both.
    """
    own = at_ages(rates, ages, what).to_numpy(float)
    own = np.where(own < 1, own, np.nan)
    if "age_to" not in cells:
        return own
    first, last = cells["age_from"].to_numpy(), cells["age_to"].to_numpy()
    following = rates.reindex(ages + 1).to_numpy(float)
    middle = np.where(((first + last) % 2 == 1) & (following < 1), (own + following) / 2, own)
    return np.where((last >= MAX_AGE) & (first < last), np.nan, middle)


def late_claims_in(steps: Iterable[StepRecord], curve: Curve, year: int | None = None) -> float:
    """The factor by which these steps have raised a curve for late claims; with a `year`, that year's own."""
    factor = 1.0
    for step in steps:
        if step["step"] != "late_claims":
            continue
        sexes = {use["sex"] for use in step["curves"]}
        for use in step["curves"]:
            is_own_sex = use["sex"] in (curve.sex, "unisex") or (curve.sex == "unisex" and len(sexes) > 1)
            if is_own_sex and _covers(use, step["curves"], curve.duration):
                whole = use["fitted"].get("factor") or use["parameters"]["factor"]
                factor *= use["fitted"].get("factor_by_year", {}).get(str(year), whole)
                break
    return factor


def _covers(use: CurveRecord, uses: list[CurveRecord], duration: int | None) -> bool:
    if use["duration"] is None or use["duration"] == duration:
        return True
    is_last = use["duration"] == max(each["duration"] or 0 for each in uses) and not use["parameters"]["duration"]
    return is_last and (duration is None or duration > use["duration"])
