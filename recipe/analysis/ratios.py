"""The analysis `ratios`: the raw rates of two experiences, without any table."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
import scipy
from pydantic import Field

from tafelwerk.recipe.analysis.of_experience import GivenExperience, OfExperience
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE, SEXES, Confidence
from tafelwerk.recipe.plots import Intervals
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.selection import DeclaredExperience, Experience
from tafelwerk.recipe.thresholds import Count


class Ratios(OfExperience):
    """The raw rates of one period, source or cause over those of another, by age band."""

    key: ClassVar[str] = "ratios"
    heading: ClassVar[str] = "Ratios of raw rates"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("number", other_rate="Other rate"),
        **headings("percent", ratio="Ratio"),
    }

    over: DeclaredExperience
    """The experience to divide by: another period, source or cause."""
    age_groups: Annotated[Count, Field(ge=1, le=50)] = 5
    """The width of the age groups."""
    min_events: Count = 10
    """A figure that rests on fewer events is withheld."""
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""

    def selections(self) -> Iterator[tuple[Experience, set[str]]]:
        yield from super().selections()
        yield self.over.common, set()

    def compute(self, given: GivenExperience) -> Computed:
        frame = raw_ratios(given.pool(self.experience).cells(), given.pool(self.over).cells(), self)
        return Computed(frame, Intervals(frame, ["age", "sex"], "ratio"))


def raw_ratios(own: pd.DataFrame, other: pd.DataFrame, declared: Ratios) -> pd.DataFrame:
    """By sex and age band, on the ages that both have. The interval is exact for two independent Poisson counts."""
    width, sides = declared.age_groups, []
    for cells in (own, other):
        cells = cells[(cells["exposure"] > 0) & (cells["age_to"] < MAX_AGE)]
        for row in cells[cells["age_from"] // width != cells["age_to"] // width][:1].itertuples():
            raise DataError(f"the age band {row.age_from}-{row.age_to} does not fit into groups of {width} ages")
        sides.append(cells)
    sums = [
        cells.groupby([cells["sex"].map(SEXES.index), cells["age"] // width * width])[["events", "exposure"]].sum()
        for cells in _at_common_ages(*sides)
    ]
    both = sums[0].join(sums[1].add_suffix("_other"), how="inner")
    if both.empty:
        raise DataError("the two experiences have no sex and age in common")
    events, others, tail = both["events"], both["events_other"], (1 - declared.confidence) / 2
    shares = scipy.special.betaincinv(events, others + 1, tail), scipy.special.betaincinv(events + 1, others, 1 - tail)
    lower, upper = (share / (1 - share) * both["exposure_other"] / both["exposure"] for share in shares)
    rates = events / both["exposure"], others / both["exposure_other"]
    figures = pd.DataFrame(
        {"rate": rates[0], "other_rate": rates[1], "ratio": rates[0] / rates[1], "lower": lower, "upper": upper}
    )
    is_thin = np.minimum(events, others) < max(declared.min_events, 1e-9)
    groups = [(SEXES[sex], f"{age}-{age + width - 1}" if width > 1 else str(age)) for sex, age in both.index]
    figures = figures.mask(is_thin, axis=0).assign(remark=pd.Series("withheld", both.index, "str").where(is_thin))
    return pd.DataFrame(groups, columns=["sex", "age"]).join(figures.reset_index(drop=True))


def _ages_of(cells: pd.DataFrame) -> list[set[tuple[str, int]]]:
    return [{(row.sex, age) for age in range(row.age_from, row.age_to + 1)} for row in cells.itertuples()]


def _at_common_ages(own: pd.DataFrame, other: pd.DataFrame) -> list[pd.DataFrame]:
    """A band goes unless the other side has all its ages. That can take ages from the other side in turn."""
    sides = [own, other]
    while True:
        ages = [_ages_of(cells) for cells in sides]
        common = set().union(*ages[0]) & set().union(*ages[1])
        kept = [np.array([each <= common for each in of_side], dtype=bool) for of_side in ages]
        if all(each.all() for each in kept):
            return sides
        sides = [cells[each] for cells, each in zip(sides, kept, strict=True)]
