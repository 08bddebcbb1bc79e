"""The analysis `credibility`: Bühlmann-Straub on each group's A/E by calendar year."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from tafelwerk.actuarial.credibility import buhlmann_straub
from tafelwerk.recipe.analysis.levels import NAMING
from tafelwerk.recipe.analysis.of_experience import PROVISIONAL, GivenExperience, OfExperience
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.model import Text
from tafelwerk.recipe.plots import Bars
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.sources import Column
from tafelwerk.recipe.steps.base import Need


class GroupCredibility(OfExperience):
    """Each company's A/E, drawn towards the pool's by Bühlmann-Straub credibility."""

    key: ClassVar[str] = "credibility"
    heading: ClassVar[str] = "Credibility by Bühlmann-Straub"
    shows_found: ClassVar[bool] = True
    own_headings: ClassVar[dict[str, Heading]] = headings(
        "percent", credibility="Credibility", credible_ratio="Credible A/E"
    )

    by: Column = "company"
    """The column to break the result down by."""
    against: Text = PROVISIONAL
    """The rates that give the expected events."""

    def columns(self) -> set[str]:
        return {self.by, "year"}

    def needs(self) -> Iterator[tuple[str, Need]]:
        if self.against != PROVISIONAL:
            yield "against", Need(self.against)

    def compute(self, given: GivenExperience) -> Computed:
        expected = given.pool(self.experience).expected(self.against, [self.by, "year"])
        whole, found = group_credibility(expected.cells, self.by)
        frame = whole
        if self.by in NAMING:
            frame = whole.sort_values(["credible_ratio", "actual_to_expected"], ignore_index=True)
            frame[self.by] = (frame.index + 1).astype("str")
        plot = Bars(frame, self.by, ["actual_to_expected", "credible_ratio"])
        return Computed(frame, plot, found | expected.found, named=whole)


def group_credibility(cells: pd.DataFrame, by: str) -> tuple[pd.DataFrame, Figures]:
    """Each year's A/E counts by its expected events."""
    sums = cells.groupby([cells[f"by {by}"].fillna("(empty)").astype(str), "by year"])[["events", "expected"]].sum()
    actual, expected = (sums[sums["expected"] > 0][name].unstack(fill_value=0.0) for name in sums)
    model = buhlmann_straub((actual / expected).to_numpy(), expected.to_numpy())
    figures = {"actual_to_expected": model.own, "credibility": model.credibility, "credible_ratio": model.estimates}
    found = {"within_variance": model.within, "between_variance": model.between, "collective_mean": model.mean}
    return pd.DataFrame({by: actual.index, **figures}), found
