"""The analyses that a study can declare."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tafelwerk.recipe.model import (
    Ages,
    Confidence,
    Duration,
    Model,
    Name,
    Number,
    OneOrMore,
    Positive,
    Share,
    Text,
    Years,
    problem,
)
from tafelwerk.recipe.selection import DeclaredExperience, Experience
from tafelwerk.recipe.sources import Code, Column, RecordsSource
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.thresholds import Count
from tafelwerk.recipe.trends import Draws, ModelName, Seed
from tafelwerk.recipe.valuation.kinds import ModelContracts, Result

PROVISIONAL = "provisional"
TO_EXPIRY = "years_to_expiry"
"""A grouping of A/E: the column `end_age` less the age."""


class OfExperience(Result):
    """An analysis of a pool's cells."""

    experience: DeclaredExperience

    def columns(self) -> set[str]:
        """Those that the cells must be broken down by."""
        return set()

    def selections(self) -> Iterator[tuple[Experience, set[str]]]:
        yield self.experience.common, self.columns()


def _refuse_as_groups(names: list[str]) -> None:
    for name in names:
        if name in {*RecordsSource.canonical, "exposure", "events", "event"} - {"sex"} or names.count(name) > 1:
            raise problem(f"cannot group by '{name}'; put a number such as the amount into `bands` first", "by")


class ActualToExpected(OfExperience):
    by: Annotated[list[Column], OneOrMore, Field(min_length=1, max_length=2)]
    against: Text = PROVISIONAL
    amounts: bool = False
    last_duration: Duration = 10
    """In `by: duration`, this one stands for all later ones too."""
    age_groups: Annotated[Count, Field(ge=1, le=50)] = 5
    min_events: Count = 100
    confidence: Confidence = 0.95

    @model_validator(mode="after")
    def _by_characteristics(self) -> Self:
        _refuse_as_groups(self.by)
        return self

    def columns(self) -> set[str]:
        return {*self.read_by(), *["amount"] * self.amounts}

    def read_by(self) -> list[str]:
        return list(dict.fromkeys("end_age" if name == TO_EXPIRY else name for name in self.by))

    def idle_keys(self) -> dict[str, str]:
        keys = {"last_duration": TO_EXPIRY if TO_EXPIRY in self.by else "duration", "age_groups": "age"}
        return {key: f"`by: {column}`" for key, column in keys.items() if column not in self.by}

    def needs(self) -> Iterator[tuple[str, Need]]:
        if self.against != PROVISIONAL:
            yield "against", Need(self.against)


class Relativities(OfExperience):
    by: Annotated[list[Column], OneOrMore, Field(min_length=1, max_length=8)]
    base: dict[Column, Code] = Field(default_factory=dict)
    """The level of each characteristic that has the factor 1; by default the one with the most exposure."""
    last_duration: Duration = 10
    min_events: Count = 10
    confidence: Confidence = 0.95

    @model_validator(mode="after")
    def _by_characteristics(self) -> Self:
        _refuse_as_groups(self.by)
        for name in {"sex", "age"} & set(self.by):
            raise problem(f"every sex and age has a level of its own already; leave out '{name}'", "by")
        for name in self.base.keys() - (set(self.by) - {"company", "pool"}):
            raise problem(f"'{name}' is not in `by`, or would name a company", "base")
        return self

    def idle_keys(self) -> dict[str, str]:
        return {} if "duration" in self.by else {"last_duration": "`by: duration`"}

    def columns(self) -> set[str]:
        return set(self.by)


class GroupCredibility(OfExperience):
    """Bühlmann-Straub on each group's A/E by calendar year."""

    by: Column = "company"
    against: Text = PROVISIONAL

    def columns(self) -> set[str]:
        return {self.by, "year"}

    def needs(self) -> Iterator[tuple[str, Need]]:
        if self.against != PROVISIONAL:
            yield "against", Need(self.against)


class Ratios(OfExperience):
    """The raw rates of `experience` over those of `over`: another period, source or cause."""

    over: DeclaredExperience
    age_groups: Annotated[Count, Field(ge=1, le=50)] = 5
    min_events: Count = 10
    confidence: Confidence = 0.95

    def selections(self) -> Iterator[tuple[Experience, set[str]]]:
        yield from super().selections()
        yield self.over.common, set()


class Composition(OfExperience):
    by: Column

    @model_validator(mode="after")
    def _by_a_characteristic(self) -> Self:
        _refuse_as_groups([self.by])
        if self.by in ("company", "pool"):
            raise problem("a company's share would tell its name", "by")
        return self

    def columns(self) -> set[str]:
        return {self.by}


class BackTest(OfExperience):
    years: Years
    """Those to fit to. All later ones are predicted."""
    models: Annotated[list[ModelName | Literal["log_linear"]], OneOrMore, Field(min_length=1)] = Field(
        ["lee_carter", "cbd", "apc", "m7", "log_linear"]
    )
    confidence: Confidence = 0.9
    draws: Draws = 500
    seed: Seed = 1

    def columns(self) -> set[str]:
        return {"year"}


class Portfolio(Model):
    """`lives` in all: spread as in a source, or else evenly over the sexes and `ages`."""

    name: Text
    lives: Positive
    source: Name | None = None
    ages: Ages | None = None
    male_share: Share | None = None

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        if not (self.source or self.ages):
            raise problem("give `ages` for an even spread, or a `source` of lives")
        return self


class SafetyLevel(Result):
    table: Name
    portfolios: Annotated[list[Portfolio], Field(min_length=1, max_length=50)]
    loading: Annotated[Number, Field(gt=0, lt=10)] | None = None
    """By default the table's fluctuation loading."""

    def needs(self) -> Iterator[tuple[str, Need]]:
        yield from (("portfolios", Need(each.source, "weights")) for each in self.portfolios if each.source)


class ReferencePremium(ModelContracts):
    basis: Name

    @model_validator(mode="after")
    def _one_contract(self) -> Self:
        if len(self.model_contracts()) != 1:
            raise problem("give one product, sex, entry age and end age")
        return self


class Sensitivity(Result):
    table: Name
    change: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """How far a number is moved, relatively. Ages and other whole numbers move by 1."""
    premium: ReferencePremium | None = None

    def bases(self) -> Iterator[tuple[str, str]]:
        if self.premium:
            yield "premium", self.premium.basis


class Uncertainty(Result):
    table: Name
    draws: Draws = 200
    confidence: Confidence = 0.9
    seed: Seed = 1
    premium: ReferencePremium | None = None

    def bases(self) -> Iterator[tuple[str, str]]:
        if self.premium:
            yield "premium", self.premium.basis


ANALYSES: dict[str, type[Result]] = {
    "actual_to_expected": ActualToExpected,
    "safety_level": SafetyLevel,
    "sensitivity": Sensitivity,
    "uncertainty": Uncertainty,
    "relativities": Relativities,
    "credibility": GroupCredibility,
    "back_test": BackTest,
    "ratios": Ratios,
    "composition": Composition,
}
