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
    """The pool's cells to rest on."""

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
    """The column or columns to break the result down by."""
    against: Text = PROVISIONAL
    """The rates that give the expected events."""
    amounts: bool = False
    """Also give A/E by amount."""
    last_duration: Duration = 10
    """In `by: duration`, this duration stands for all later ones too."""
    age_groups: Annotated[Count, Field(ge=1, le=50)] = 5
    """The width of the age groups."""
    min_events: Count = 100
    """A figure that rests on fewer events is withheld."""
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""

    @model_validator(mode="after")
    def _by_characteristics(self) -> Self:
        _refuse_as_groups(self.by)
        return self

    def columns(self) -> set[str]:
        return {*self.read_by(), "amount"} if self.amounts else set(self.read_by())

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
    """The column or columns to break the result down by."""
    base: dict[Column, Code] = Field(default_factory=dict)
    """The level of each characteristic that has the factor 1; by default the one with the most exposure."""
    last_duration: Duration = 10
    """This duration stands for all later ones too."""
    min_events: Count = 10
    """A figure that rests on fewer events is withheld."""
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""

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
    """The column or columns to break the result down by."""
    against: Text = PROVISIONAL
    """The rates that give the expected events."""

    def columns(self) -> set[str]:
        return {self.by, "year"}

    def needs(self) -> Iterator[tuple[str, Need]]:
        if self.against != PROVISIONAL:
            yield "against", Need(self.against)


class Ratios(OfExperience):
    """The raw rates of `experience` over those of `over`: another period, source or cause."""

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


class Composition(OfExperience):
    by: Column
    """The column or columns to break the result down by."""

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
    """The years to fit to. All later ones are predicted."""
    models: Annotated[list[ModelName | Literal["log_linear"]], OneOrMore, Field(min_length=1)] = Field(
        ["lee_carter", "cbd", "apc", "m7", "log_linear"]
    )
    """The trend models to compare."""
    confidence: Confidence = 0.9
    """The level of confidence, as 0.95."""
    draws: Draws = 500
    """How many random draws."""
    seed: Seed = 1
    """The seed of the random draws."""

    def columns(self) -> set[str]:
        return {"year"}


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


class SafetyLevel(Result):
    table: Name
    """The name of a table."""
    portfolios: Annotated[list[Portfolio], Field(min_length=1, max_length=50)]
    """The portfolios to try the loading on."""
    loading: Annotated[Number, Field(gt=0, lt=10)] | None = None
    """The safety loading; by default the table's fluctuation loading."""

    def needs(self) -> Iterator[tuple[str, Need]]:
        yield from (("portfolios", Need(each.source, "weights")) for each in self.portfolios if each.source)


class ReferencePremium(ModelContracts):
    basis: Name
    """The name of a basis."""

    @model_validator(mode="after")
    def _one_contract(self) -> Self:
        if len(self.model_contracts()) != 1:
            raise problem("give one product, sex, entry age and end age")
        return self


class Sensitivity(Result):
    table: Name
    """The name of a table."""
    change: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """How far a number is moved, relatively. Ages and other whole numbers move by 1."""
    premium: ReferencePremium | None = None
    """A model contract whose premium is followed too."""

    def bases(self) -> Iterator[tuple[str, str]]:
        if self.premium:
            yield "premium", self.premium.basis


class Uncertainty(Result):
    table: Name
    """The name of a table."""
    draws: Draws = 200
    """How many random draws."""
    confidence: Confidence = 0.9
    """The level of confidence, as 0.95."""
    seed: Seed = 1
    """The seed of the random draws."""
    premium: ReferencePremium | None = None
    """A model contract whose premium is followed too."""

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
