"""How to read a file: its dialect, its columns and its codes."""

import codecs
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from tafelwerk.recipe.model import (
    Model,
    OneOrMore,
    Sex,
    Text,
    TimeZone,
    Year,
    problem,
)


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
