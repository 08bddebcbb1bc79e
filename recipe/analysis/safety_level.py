"""The analysis `safety_level`: a table's loading on other portfolios."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.loading import safety_level
from tafelwerk.recipe.analysis.of_table import GivenTable, OfTable
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.curves import Curves, age_range
from tafelwerk.recipe.errors import blame
from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.model import Ages, Model, Name, Number, Positive, Share, Text, problem
from tafelwerk.recipe.plots import Bars
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.recipe.tables.loading import Loading, compute_factors


class Portfolio(Model):
    """`lives` in all: spread as in a source, or else evenly over the sexes and `ages`."""

    name: Text
    """Its name. A study's name is that of its assets and of its release folder."""
    lives: Positive
    """The number of lives."""
    source: Name | None = None
    """The name of a source."""
    ages: Ages | None = None
    """The first and last age."""
    male_share: Share | None = None
    """The share of men."""

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        if not (self.source or self.ages):
            raise problem("give `ages` for an even spread, or a `source` of lives")
        return self


class SafetyLevel(OfTable):
    """The probability (Sicherheitsniveau) that a loading suffices on other portfolios."""

    key: ClassVar[str] = "safety_level"
    heading: ClassVar[str] = "Safety level on other portfolios"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", portfolio="Portfolio"),
        **headings("whole", lives="Lives"),
        **headings("percent", loading="Loading", safety_level="Safety level"),
    }

    portfolios: Annotated[list[Portfolio], Field(min_length=1, max_length=50)]
    """The portfolios to try the loading on."""
    loading: Annotated[Number, Field(gt=0, lt=10)] | None = None
    """The safety loading; by default the table's fluctuation loading."""

    def needs(self) -> Iterator[tuple[str, Need]]:
        yield from (("portfolios", Need(each.source, "weights")) for each in self.portfolios if each.source)

    def unsuited(self, table: Table) -> str | None:
        return None if self.loading or table.loading else f"'{self.table}' has no loading; give `loading:` here"

    def compute(self, given: GivenTable) -> Computed:
        rates = given.curves(self.table)
        if self.loading:
            loadings, error = {curve.sex: self.loading for curve in rates}, 0.0
        else:
            loadings = given.loading().groupby("sex")["fluctuation"].min().to_dict()
            error = given.estimation_error()
        frame = safety_levels(self.portfolios, rates, loadings, given.inputs(), error)
        return Computed(frame, Bars(frame, "portfolio", ["safety_level"]))


def safety_levels(
    portfolios: list[Portfolio], second_order: Curves, loadings: dict[str, float], inputs: Inputs, error: float = 0.0
) -> pd.DataFrame:
    """`loadings` is by sex; a portfolio's is their mean, weighted by expected events.

    `error` is that of estimating the table, where its loading covers one.
    """
    rows = []
    for each in portfolios:
        declared = each.model_dump(mode="json", include={"source", "ages", "male_share"}, exclude_none=True)
        own = inputs
        if each.ages and not each.source:
            even = pd.DataFrame({"lives": 1.0}, age_range(each.ages))
            own = replace(inputs, experience=dict.fromkeys(second_order, even))
        with blame(each.name):
            loading = Keyed(Loading, {"direction": "up", "fluctuation": declared | {"portfolio": each.lives}})
            cells = compute_factors(loading, second_order, own).portfolio
        assert cells is not None
        lives, rates = cells["lives"].to_numpy(), cells["rate"].to_numpy()
        mean = float(np.average(cells["sex"].map(loadings), weights=lives * rates))
        rows.append((each.name, each.lives, (lives * rates).sum(), mean, safety_level(lives, rates, mean, error)))
    return pd.DataFrame(rows, columns=["portfolio", "lives", "expected", "loading", "safety_level"])
