"""Where a study's data come from, and how to read them."""

import codecs
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tafelwerk.recipe.catalogue import COLUMNS
from tafelwerk.recipe.errors import suggest
from tafelwerk.recipe.model import (
    Duration,
    Model,
    Name,
    Number,
    OneOrMore,
    Sex,
    Share,
    Text,
    TimeZone,
    Whole,
    Year,
    problem,
)

AXIS_COLUMNS = ("age", "duration", "year")
RECORD_LIMIT_YEARS = 150


def column_name(name: str) -> str:
    """A header as a column name: 'Sum insured (EUR)' gives 'sum_insured_eur'."""
    return "_".join("".join(letter if letter.isalnum() else " " for letter in name.casefold()).split())


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise problem(f"unknown encoding '{name}'; try utf-8, cp1252 or utf-16") from None
    return codecs.lookup(name).name


Column = Annotated[Text, AfterValidator(column_name)]
Code = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) in (int, float) else given)]
Codes = Annotated[list[Code], OneOrMore]
SelectAge = Literal["entry", "attained"]
"""The age by which a select table's rows go."""
Values = Annotated[list[Whole | Number | str], OneOrMore, Field(min_length=1)]


class Dialect(Model):
    """What a file's own content does not settle. Anything left out is detected."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first in a date with slashes."""
    two_digit_years_from: Year | None = None
    """The first year that two digits can mean."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """For text that is not UTF-8, UTF-16 or Windows-1252."""
    delimiter: Literal[",", ";", "\t", "|", "whitespace"] | None = None
    """What stands between the fields."""
    sheet: Code | Annotated[list[Code], Field(min_length=1)] | None = None
    """The sheet of a workbook, or a list of them."""
    day_zero: date | None = None
    """The day that day numbers count from: 1899-12-30 in Excel, 1960-01-01 in SAS and Stata, 1970-01-01 in R."""
    timezone: TimeZone | None = None
    """Where the days begin, for dates that are written as instants in UTC: a zone such as Europe/Berlin."""


class Reading(Model):
    """How to read one file."""

    columns: dict[Column, Codes] = Field(default_factory=dict)
    """The file's own headers, by the name of the column that they stand for."""
    dialect: Dialect = Dialect()
    """What the file's content leaves open. Anything left out is detected."""
    sex: Sex | None = None
    """The sex: of a file without that column, or the only one that a step applies to."""
    select: Codes = Field(default_factory=list)
    """Among columns with the same header, take those under these headings."""
    codes: dict[Column, dict[Code, Code]] = Field(default_factory=dict)
    """What a column's own codes stand for, as {sex: {1: male, 2: female}}."""


class Filter(Model):
    column: Column
    """The column that is filtered on."""
    values: Values | None = None
    """Keep the rows with one of these values."""
    exclude: Values | None = None
    """Leave out the rows with one of these values."""
    range: tuple[Number | None, Number | None] | None = None
    """Keep the rows within [first, last]; null leaves an end open."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        if sum(each is not None for each in (self.values, self.exclude, self.range)) != 1:
            raise problem("give one of `values`, `exclude` or `range`")
        first, last = self.range or (0, None)
        if (first is None and last is None) or (first is not None and last is not None and first > last):
            raise problem("write a range as [first, last], with null for an open end", "range")
        return self

    def divides(self, first: int, last: int) -> bool:
        """Whether it means only a part of the band of whole numbers from `first` to `last`."""
        if self.range:
            lowest, highest = self.range
            return (lowest is not None and first < lowest <= last) or (highest is not None and first <= highest < last)
        named = [str(each) for each in self.values or self.exclude or ()]
        return any(each.isdecimal() and first < int(each) <= last for each in named)


class CodeMap(Model):
    """A new characteristic, looked up from another in a two-column file."""

    column: Column = Field(alias="from")
    """The column that the characteristic is made from."""
    path: Text
    """Files, folders or globs, relative to the study."""
    default: Code | None = None
    """The meaning of a code that the map lacks."""


class Bands(Model):
    """A new characteristic: the band that a number falls into. An edge belongs to the band above it."""

    column: Column = Field(alias="from")
    """The column that the characteristic is made from."""
    edges: Annotated[list[Number], Field(min_length=1, max_length=50)]
    """Where the bands begin. An edge belongs to the band above it."""

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if sorted(set(self.edges)) != self.edges:
            raise problem("the edges must rise", "edges")
        return self

    def labels(self) -> list[str]:
        edges = [f"{edge:,.10g}" for edge in self.edges]
        return [f"under {edges[0]}", *(f"{low} to under {high}" for low, high in pairwise(edges)), f"{edges[-1]}+"]


class Window(Model):
    """The days observed, both ends included: fixed dates, or whole years that roll with the release year."""

    first: date | None = Field(None, alias="from")
    """The first day observed."""
    last: date | None = Field(None, alias="to")
    """The last day observed."""
    years: Annotated[Whole, Field(ge=1, le=RECORD_LIMIT_YEARS)] | None = None
    """The number of whole years observed."""
    lag: Annotated[Whole, Field(ge=0, le=50)] = 0
    """Whole years between the window's end and the release year, in which late claims come in."""

    @model_validator(mode="after")
    def _fixed_or_rolling(self) -> Self:
        if self.years and not (self.first or self.last):
            return self
        if not (self.first and self.last) or self.years or self.lag:
            raise problem("give either `from` and `to`, or `years` and `lag`")
        if self.first > self.last:
            raise problem(f"the window ends ({self.last}) before it starts ({self.first})")
        if self.last.year - self.first.year >= RECORD_LIMIT_YEARS:
            raise problem(f"a window is limited to {RECORD_LIMIT_YEARS} years")
        if self.first.year < 1700 or self.last.year > 2298:
            raise problem("a window must lie within the years 1700 to 2298")
        return self

    def for_release(self, year: int) -> "Window":
        """Five years with a lag of two give 2019 to 2023 for the release year 2026."""
        if not self.years:
            return self
        last = year - 1 - self.lag
        return Window.model_validate({"from": date(last + 1 - self.years, 1, 1), "to": date(last, 12, 31)})

    def calendar_years(self) -> range:
        assert self.first and self.last
        return range(self.first.year, self.last.year + 1)


class Source(Model):
    kind: str
    """What this is; it decides the other keys."""
    title: Text | None = None
    """A heading for the report."""
    credit: Text | None = None
    """Whose data these are, for the report."""
    data: Literal["real", "simulated", "illustrative"] = "real"
    """Simulated and illustrative data are labelled so in the release and the report."""
    filters: list[Filter] = Field(default_factory=list)
    """Conditions that a row must meet."""

    holds: ClassVar[str]
    """What tables can read from it: cells, rates, weights, ..."""

    def for_release(self, year: int) -> Self:
        """With whatever rolls on with the release year made fixed."""
        return self


class FileSource(Source, Reading):
    path: Annotated[list[Text], OneOrMore, Field(min_length=1)]
    """Files, folders or globs, relative to the study."""
    deliveries: dict[Text, Reading] = Field(default_factory=dict)
    """Other ways of reading, for the files whose names match a pattern."""
    allow_rejected: Share = 0.0
    """The share of rows that may be rejected."""

    canonical: ClassVar[tuple[str, ...]]

    @model_validator(mode="after")
    def _no_misspelt_column(self) -> Self:
        # Any other key names a characteristic, so only a near miss can be told from one.
        for name in self.columns:
            if name not in self.canonical and get_close_matches(name, self.canonical, cutoff=0.85):
                raise problem(f"unknown column '{name}'; {suggest(name, self.canonical)}", "columns", name)
        return self


class PoolSource(FileSource):
    holds: ClassVar[str] = "cells"

    window: Window | None = None
    """The days observed: fixed dates, or whole years that roll with the release year."""
    prefer_pools: Codes = Field(default_factory=list)
    """For a company that arrives through two pools, the order in which they count."""
    maps: dict[Column, CodeMap] = Field(default_factory=dict)
    """New characteristics, each looked up from another in a two-column file."""
    bands: dict[Column, Bands] = Field(default_factory=dict)
    """New characteristics, each the band that a number falls into."""

    def for_release(self, year: int) -> Self:
        return self.model_copy(update={"window": self.window.for_release(year)}) if self.window else self

    @model_validator(mode="after")
    def _new_names_are_new(self) -> Self:
        for key, added in (("maps", self.maps), ("bands", self.bands)):
            for name in added:
                if name in (*self.canonical, *COLUMNS) or (key == "bands" and name in self.maps):
                    raise problem(f"the column name '{name}' is taken; choose another", key, name)
        return self


class CellsSource(PoolSource):
    canonical: ClassVar[tuple[str, ...]] = (
        *("sex", "age", "age_to", "duration", "year"),
        *("exposure", "events", "exposure_amount", "events_amount", "rate"),
    )

    exposure_kind: Literal["initial", "central"] = "initial"
    """Whether the file's exposure is initial or central."""

    def window_filters(self) -> list[Filter]:
        years = self.window.calendar_years() if self.window else None
        return [Filter(column="year", range=(years[0], years[-1]), reason="Observation window")] if years else []

    @model_validator(mode="after")
    def _window_of_whole_years(self) -> Self:
        first, last = (self.window.first, self.window.last) if self.window else (None, None)
        if first and last and (f"{first:%m-%d}", f"{last:%m-%d}") != ("01-01", "12-31"):
            raise problem("cells come by calendar year, so their window runs from 1 January to 31 December", "window")
        return self


class Event(Model):
    codes: Codes = Field(default_factory=list)
    """The exit reasons in the files that stand for this event."""
    on_anniversary: Literal["same_day", "day_before"] = "same_day"
    """Whether an exit on a policy anniversary counts in the year that ends there."""


def _events(given: Any) -> Any:
    if isinstance(given, dict):
        return {str(name): event or {} for name, event in given.items()}
    return {str(name): {} for name in (given if isinstance(given, list) else [given])}


class RecordsSource(PoolSource):
    canonical: ClassVar[tuple[str, ...]] = (
        *("id", "sex", "birth_date", "entry_date", "exit_date", "exit_reason"),
        *("entry_age", "exit_age", "amount", "report_date"),
    )

    events: Annotated[dict[str, Event], BeforeValidator(_events), Field(min_length=1)]
    """The exit reasons studied."""
    other_exits: Codes | None = None
    """If given, a reason that is neither here nor an event rejects its row."""
    method: Literal["annual", "central", "dav"] = "annual"
    """What a studied event adds to the exposure."""
    age: Literal["last_birthday", "nearest", "calendar", "anniversary"] = "last_birthday"
    """When a life's age changes."""
    age_unit: Literal["years", "months", "days"] = "years"
    """The unit of entry and exit ages."""
    keep: list[Column] = Field(default_factory=list)
    """Columns to keep in the cells although no filter or analysis uses them."""
    last_duration: Duration | None = None
    """Later policy years are counted with this one, which keeps the cells of a large pool few."""

    def idle_keys(self) -> dict[str, str]:
        if not self.window:
            return {"last_duration": "records by date"} if self.last_duration else {}
        return {"age_unit": "records by age"} if self.age_unit != "years" else {}


class RatesSource(FileSource):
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
    """Claims by year of occurrence and the calendar years until their report, not cumulated."""

    holds: ClassVar[str] = "triangle"
    canonical: ClassVar[tuple[str, ...]] = ("year", "report_lag", "events")


class TrendSource(FileSource):
    """F by age, the yearly improvement in the exponent."""

    holds: ClassVar[str] = "trend"
    canonical: ClassVar[tuple[str, ...]] = ("sex", "age", "trend")

    unit: Literal["probability", "percent", "per_mille"] | None = None
    """The unit of the file's rates."""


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


class SoaSource(Source):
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


KINDS: dict[str, type[Source]] = {
    "records": RecordsSource,
    "cells": CellsSource,
    "rates": RatesSource,
    "weights": WeightsSource,
    "factors": FactorsSource,
    "soa": SoaSource,
    "study": StudySource,
    "triangle": TriangleSource,
    "trend": TrendSource,
    "periods": PeriodsSource,
    "contracts": ContractsSource,
}


@dataclass(frozen=True)
class Wanted:
    """The columns that are asked of a source, beyond those it always has."""

    columns: frozenset[str] = frozenset()
    numeric: frozenset[str] = frozenset()
    amount_cuts: tuple[float, ...] = ()
    """The amounts at which a filter or a band divides the records."""
    reported: tuple[str, ...] = ()
    """The events that need a report date."""
    named: tuple[tuple[str, str], ...] = ()
    """The columns and values that the study's filters deal with, so that the reader takes none for a subtotal."""
