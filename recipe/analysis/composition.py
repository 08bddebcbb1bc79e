"""The analysis `composition`: what a portfolio is made of."""

from typing import ClassVar, Self

import pandas as pd
from pydantic import model_validator

from tafelwerk.recipe.analysis.levels import refuse_as_groups, spelt_levels
from tafelwerk.recipe.analysis.of_experience import GivenExperience, OfExperience
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.model import MAX_AGE, problem
from tafelwerk.recipe.plots import Bars
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.sources import Column

_MOST_BARS = 25


class Composition(OfExperience):
    """Each level's share of the exposure, its share of men and its mean age."""

    key: ClassVar[str] = "composition"
    heading: ClassVar[str] = "Composition of the portfolio"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("number", mean_age="Mean age"),
        **headings("percent", exposure_share="Share of exposure"),
    }

    by: Column
    """The column to break the result down by."""

    @model_validator(mode="after")
    def _by_a_characteristic(self) -> Self:
        refuse_as_groups([self.by])
        if self.by in ("company", "pool"):
            raise problem("a company's share would tell its name", "by")
        return self

    def columns(self) -> set[str]:
        return {self.by}

    def compute(self, given: GivenExperience) -> Computed:
        pool = given.pool(self.experience)
        frame = composition(pool.cells([self.by]), self.by, pool.bands(), pool.open_duration())
        return Computed(frame, Bars(frame[:_MOST_BARS], "level", ["exposure_share"]))


def composition(cells: pd.DataFrame, by: str, bands: dict[str, list[str]], open_duration: int | None) -> pd.DataFrame:
    """By time at risk, the largest level first. Ages are as in the tables, so by default completed years."""
    time, middle = (
        cells["central_exposure"],
        (cells["age_from"] + cells["age_to"].where(cells["age_to"] < MAX_AGE, cells["age_from"])) / 2,
    )
    parts = pd.DataFrame({"all": time, "men": time.where(cells["sex"] == "male", 0.0), "age": time * middle})
    parts["known"] = time.where(cells["sex"] != "unisex", 0.0)
    sums = parts.groupby(spelt_levels(cells[f"by {by}"], by, open_duration or MAX_AGE + 1, bands), observed=True).sum()
    sums = sums[sums["all"] > 0].sort_values("all", ascending=False, kind="stable")
    figures = {"exposure_share": sums["all"] / sums["all"].sum(), "observed_male_share": sums["men"] / sums["known"]}
    frame = pd.DataFrame(figures | {"mean_age": sums["age"] / sums["all"]})
    return frame.set_axis(frame.index.astype("str")).rename_axis("level").reset_index()
