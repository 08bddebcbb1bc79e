"""The valuation `life_table`, and the life tables that reports and exports show."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from tafelwerk.actuarial.life_table import commutation, life_expectancy, survivors
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.curves import Curves, age_range, at_ages, in_order, join_curves
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.meaning import Meaning
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import OneOrBySex, Positive, Sex, Text
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.valuation.basis import Interest

_OLD_AGE = 90
_FEW_ARE_LEFT = 100
"""An open band from this age on bears only on the last few expectancies."""


class LifeTable(Result):
    """Survivors, life expectancy and commutation columns."""

    key: ClassVar[str] = "life_table"
    heading: ClassVar[str] = "Life table and commutation columns"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("number", life_expectancy="Life expectancy", Dx="Dx", Nx="Nx", Cx="Cx", Mx="Mx"),
        **headings("money", survivors="Survivors", deaths="Deaths"),
    }

    table: Text
    """The name of a table."""
    interest: Interest
    """The yearly interest rate, as 0.0225."""
    last_expectancy: Annotated[dict[Sex, Positive], OneOrBySex] | None = None
    """The life expectancy at the last age, for a table that does not close: one number, or one for each sex."""

    def needs(self) -> Iterator[tuple[str, Need]]:
        yield "table", Need(self.table)

    def compute(self, given: Given) -> Computed:
        curves, open_age = given.curves(self.table), given.meaning(self.table).open_age
        unknown = [curve for curve in curves if curve.sex not in (self.last_expectancy or {})]
        if open_age and any(ends_with_life(curves[curve]["rate"]) for curve in unknown):
            lacking = Message(
                "the table ends with the open band {age}+, whose lives do not all die within a year; "
                "give `last_expectancy`",
                age=open_age,
            )
            if ends_in_a_wide_band(given.meaning(self.table)):
                raise StudyError(str(lacking))
            given.doubt(lacking)
        frame = life_tables(curves, self.interest, self.last_expectancy)
        return Computed(frame, Lines(frame, "age", "survivors", ["birth_year"] if "birth_year" in frame else []))


def ultimate_curves(curves: Curves) -> Curves:
    """Of a select table, each sex's last duration."""
    return {curve._replace(duration=None): frame for curve, frame in in_order(curves).items()}


def ends_in_a_wide_band(meaning: Meaning) -> bool:
    return meaning.open_age is not None and meaning.open_age < _FEW_ARE_LEFT


def ends_with_life(rates: pd.Series) -> bool:
    """A table that closes before old age ends with its cover, and so tells no life expectancy."""
    return rates.iloc[-1] == 1 and rates.index[-1] >= _OLD_AGE


def life_tables(curves: Curves, interest: float, last_expectancy: Mapping[Any, float] | None = None) -> pd.DataFrame:
    """`last_expectancy` goes by sex."""
    tables = {}
    for curve, frame in ultimate_curves(curves).items():
        ages = age_range((frame.index[0], frame.index[-1]))
        rates = at_ages(frame["rate"], ages, f"the table ({curve})").to_numpy()
        columns = {"rate": rates, "survivors": survivors(rates), "deaths": survivors(rates) * rates}
        at_last_age = (last_expectancy or {}).get(curve.sex)
        is_known = at_last_age or ends_with_life(frame["rate"])
        columns["life_expectancy"] = life_expectancy(rates, at_last_age) if is_known else np.nan
        tables[curve] = pd.DataFrame(columns | commutation(ages, rates, interest), ages)
    cells = join_curves(tables)
    return cells.drop(columns=["duration", "birth_year"] if cells["birth_year"].isna().all() else ["duration"])
