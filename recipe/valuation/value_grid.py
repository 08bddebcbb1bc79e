"""The valuation `grid`: model contracts on one basis."""

from typing import ClassVar

import pandas as pd
from pydantic import Field

from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.model import Name
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.valuation.grids import AgeList, ModelContracts, priced, running
from tafelwerk.recipe.valuation.pricing import Tables


class ValueGrid(Result, ModelContracts):
    """Present values, net premiums and reserves of model contracts."""

    key: ClassVar[str] = "grid"
    heading: ClassVar[str] = "Present values and premiums"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", elapsed="Years elapsed"),
        **headings("money", reserve="Reserve", gross_reserve="Gross reserve"),
    }

    basis: Name
    """The name of a basis."""
    elapsed: AgeList = Field([0])
    """The years since entry at which to value."""

    def compute(self, given: Given) -> Computed:
        frame = grid(self, given.basis(self.basis))
        if len(self.elapsed) > 1:
            return Computed(frame, Lines(frame, "elapsed", "reserve", ["product", "entry_age", "end_age"]))
        return Computed(frame, Lines(frame, "entry_age", "premium", ["product", "end_age"]))


def grid(declared: ValueGrid, tables: Tables) -> pd.DataFrame:
    times = pd.DataFrame({"elapsed": declared.elapsed})
    return priced(tables, running(declared.model_contracts().drop(columns="elapsed").merge(times, "cross")))
