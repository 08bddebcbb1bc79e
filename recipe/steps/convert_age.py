"""The step that carries a table from one definition of age to another."""

from dataclasses import replace
from typing import ClassVar

import pandas as pd
from pydantic import Field

from tafelwerk.actuarial.ages import shift_by_half_a_year
from tafelwerk.recipe.curves import age_range, at_ages
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.meaning import YEAR_OF_AGE_BEGINS, AgeDefinition
from tafelwerk.recipe.steps.base import Context, Outcome, Step


class ConvertAge(Step):
    """The same rates by another definition of age. By the nearest birthday, lives are half a year younger."""

    key: ClassVar[str] = "convert_age"
    heading: ClassVar[str] = "Another definition of age"
    gives_shape: ClassVar[bool] = False
    joins: ClassVar[bool] = False

    to: AgeDefinition
    """The definition of age that is wanted."""
    origin: AgeDefinition | None = Field(None, alias="from")
    """The table's present definition, where its source does not say."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        known = context.meaning.age
        if known and self.origin and known != self.origin:
            raise StudyError(f"the table goes by `{known}`, not by `{self.origin}`; remove `from`")
        if not (origin := known or self.origin):
            raise StudyError(
                "the table's definition of age is not known; declare `age:` for its source, or give `from`"
            )
        meaning, later_by = (
            replace(context.meaning, age=self.to),
            YEAR_OF_AGE_BEGINS[self.to] - YEAR_OF_AGE_BEGINS[origin],
        )
        if not later_by:
            return Outcome(rates.iloc[:0], {"from": origin}, meaning=meaning)
        own = context.below_closing().drop(context.open_bands(), errors="ignore")
        ages = age_range((own.index[0], own.index[-1]))
        shifted = shift_by_half_a_year(at_ages(own, ages, "the table").to_numpy(), later_by > 0)
        return Outcome(pd.Series(shifted, ages), {"from": origin}, meaning=meaning)
