"""The sources that are taken as they are: rates, weights, factors, trends and contracts."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tafelwerk.recipe.model import (
    Name,
    Sex,
    Text,
    Whole,
    problem,
)
from tafelwerk.recipe.sources.base import FileSource, Source
from tafelwerk.recipe.sources.described import DescribedRates

SelectAge = Literal["entry", "attained"]
"""The age by which a select table's rows go."""


class RatesSource(FileSource, DescribedRates):
    holds: ClassVar[str] = "rates"
    canonical: ClassVar[tuple[str, ...]] = ("sex", "age", "age_to", "duration", "birth_year", "rate", "first_order")

    unit: Literal["probability", "percent", "per_mille"] | None = None
    """The unit of the file's rates."""
    table: Annotated[Whole, Field(ge=1)] | None = None
    """The number of a table within an XTbML file."""
    select_age: SelectAge | None = None
    """Whether a select table's rows go by entry or by attained age."""
    rate_per: Literal["year", "band"] | None = None
    """Whether the rate of an age band is a yearly one, or the probability over the whole band."""


class WeightsSource(FileSource):
    """Numbers of lives without events: a population, or a model portfolio."""

    holds: ClassVar[str] = "weights"
    canonical: ClassVar[tuple[str, ...]] = ("sex", "age", "duration", "weight")


class FactorsSource(FileSource):
    """Factors by age, for the step `age_factor`."""

    holds: ClassVar[str] = "factors"
    canonical: ClassVar[tuple[str, ...]] = ("sex", "age", "duration", "factor")


class TriangleSource(FileSource):
    """Claims by year of occurrence and the calendar years until their report."""

    holds: ClassVar[str] = "triangle"
    canonical: ClassVar[tuple[str, ...]] = ("year", "report_lag", "events")

    cumulated: bool | None = None
    """Whether a cell holds all claims reported up to its lag; by default only those reported then."""


class TrendSource(FileSource):
    """F by age, the yearly improvement in the exponent."""

    holds: ClassVar[str] = "trend"
    canonical: ClassVar[tuple[str, ...]] = ("sex", "age", "trend")

    unit: Literal["probability", "percent", "per_mille"] | None = None
    """The unit of the file's rates."""
    improvement: Literal["positive", "negative"] | None = None
    """The sign with which the file writes falling rates; by default positive."""


class PeriodsSource(FileSource):
    """Period tables of several years, to estimate a trend from."""

    holds: ClassVar[str] = "periods"
    canonical: ClassVar[tuple[str, ...]] = ("sex", "age", "period", "rate")

    unit: Literal["probability", "percent", "per_mille"] | None = None
    """The unit of the file's rates."""


class ContractsSource(FileSource):
    holds: ClassVar[str] = "contracts"
    canonical: ClassVar[tuple[str, ...]] = (
        *("id", "product", "sex", "entry_age", "end_age", "elapsed", "benefit", "premium", "birth_year"),
        *("claim_duration", "care_level", "benefit_end_age", "premium_end_age", "surrender_value"),
        *("previous_interest", "maximum_interest_at_issue", "claim_months"),
    )


class StudySource(Source):
    """A table that another study publishes in the same workspace."""

    holds: ClassVar[str] = "rates"

    study: Text
    """A bundled name, a folder or a YAML file; with `version`, the study's name."""
    table: Name
    """The name of a table."""
    version: Annotated[str, Field(pattern=r"^\d{4}\.\d+$")] | None = None
    """Pins a release, as "2026.1"."""

    @model_validator(mode="after")
    def _unfiltered(self) -> Self:
        if self.filters:
            raise problem("another study's table is taken whole; cut it with the step `trim`", "filters")
        return self


class CodeMapSource(FileSource):
    """The file behind a `CodeMap`."""

    holds: ClassVar[str] = "codes"
    canonical: ClassVar[tuple[str, ...]] = ("code", "meaning")


class SoaSource(Source, DescribedRates):
    """Tables of the Society of Actuaries' collection, as shipped with pymort."""

    holds: ClassVar[str] = "rates"

    id: Annotated[
        dict[Sex, Whole],
        BeforeValidator(lambda given: given if isinstance(given, dict) else {"unisex": given}),
        Field(min_length=1),
    ]
    """The table's number at mort.soa.org, or one for each sex."""
    table: Annotated[Whole, Field(ge=1)] | None = None
    """The number of a table within the file."""
    select_age: SelectAge | None = None
    """Whether a select table's rows go by entry or by attained age."""
