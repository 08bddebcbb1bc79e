"""What a kind of file must hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from tafelwerk.intake.vocabulary import RAW_RATE_HEADERS, SEX_WORDS, calendar_year, period_middle, span, word
from tafelwerk.recipe.model import MAX_AGE

Decoder = Callable[[str, str], str | float | bool | None]
"""From a value and its column's header to a code, or None where it is none."""


@dataclass(frozen=True)
class Field:
    """A canonical column."""

    type: Literal["code", "whole", "half", "flag", "id", "text", "sum", "money", "number", "rate", "date"]
    expected: str | None = None
    """Completes "is not ..." in the reason for a rejection; None for a column that takes anything."""
    required: bool = True
    decode: Decoder | None = None
    """For a column with few distinct values, which are then judged one by one."""
    measure: bool = False
    """Whether a wide table spreads this column over sexes or durations."""
    or_else: str | None = None
    """Another column whose value lets this required one be empty."""
    read_from: str | None = None
    """Another canonical column that this one is a second reading of, unless the file has it too."""
    in_place_of: str | None = None
    """Another column that this one stands in for; where the file has that, this one is not read."""
    headers: frozenset[str] | None = None
    """The headings that name it, in place of the usual ones."""
    last_resort: frozenset[str] = frozenset()
    """Headings that name it only if none of the others is there."""


@dataclass(frozen=True)
class Schema:
    fields: Mapping[str, Field]
    required: tuple[tuple[str, ...], ...]
    """The sets of columns that suffice."""
    characteristics: frozenset[str] | None = None
    """The further columns to read; None for all."""
    numeric: frozenset[str] = frozenset()
    """Characteristics to read as numbers."""
    unused: frozenset[str] = field(default=frozenset())
    unit: str | None = None

    @property
    def sums(self) -> list[str]:
        """The measures that add up."""
        return [name for name, each in self.fields.items() if each.type == "sum"]

    @property
    def measures(self) -> list[str]:
        return [name for name, each in self.fields.items() if each.measure]


def _span_end(end: int) -> Decoder:
    return lambda value, header: found[end] if (found := span(value)) else None


def _single_age(value: str, header: str) -> int | None:
    found = span(value)
    return found[0] if found and found[0] == found[1] else None


def _duration(value: str, header: str) -> int | None:
    found = span(value)
    return found[0] if found and found[0] >= 1 and found[1] in (found[0], MAX_AGE) else None


SEX = Field(
    "code",
    "a sex (male, female, m, w, f, unisex); declare what it stands for with `codes`",
    decode=lambda value, header: SEX_WORDS.get(word(value)),
)
YEAR = Field("whole", "a calendar year", decode=lambda value, header: calendar_year(value))
AGE = Field("whole", f"a whole age from 0 to {MAX_AGE}", decode=_single_age)
TEXT = Field("text", required=False)
MONEY = Field("money", "a number below 10^12")
_SUM = Field("sum", "a number", measure=True)
_RATE = Field("rate", "a rate in the unit declared", measure=True)
_AXES = {
    "sex": SEX,
    "age": Field("whole", f"an age from 0 to {MAX_AGE}", decode=_span_end(0)),
    "age_to": Field("whole", f"an age from 0 to {MAX_AGE}", decode=_span_end(1), read_from="age"),
    "duration": Field("whole", "a duration counted from 1, such as 3 or 6+", decode=_duration),
    "duration_open": Field(
        "flag", decode=lambda value, header: _span_end(1)(value, header) == MAX_AGE, read_from="duration"
    ),
}

CELLS = Schema(
    _AXES
    | {"year": YEAR}
    | dict.fromkeys(("exposure", "events", "exposure_amount", "events_amount"), _SUM)
    | {"rate": replace(_RATE, in_place_of="events", headers=RAW_RATE_HEADERS)},
    (
        ("sex", "age", "exposure", "events"),
        ("sex", "age", "exposure_amount", "events_amount"),
        ("sex", "age", "exposure", "rate"),
    ),
)
RATES = Schema(
    _AXES
    | {
        "birth_year": YEAR,
        "rate": replace(_RATE, or_else="first_order"),
        "first_order": replace(_RATE, or_else="rate"),
    },
    (("sex", "age", "rate"), ("sex", "age", "first_order")),
)
WEIGHTS = Schema(_AXES | {"weight": _SUM}, (("sex", "age", "weight"),))
FACTORS = Schema(_AXES | {"factor": _SUM}, (("sex", "age", "factor"),))
CODES = Schema({"code": TEXT, "meaning": TEXT}, (("code", "meaning"),), characteristics=frozenset())
_LAG = Field("whole", "a number of years from 0", decode=_span_end(0))
TRIANGLE = Schema({"year": YEAR, "report_lag": _LAG, "events": _SUM}, (("year", "report_lag", "events"),))
_SINGLE_AGES = {"sex": SEX, "age": AGE}
TREND = Schema(_SINGLE_AGES | {"trend": _RATE}, (("sex", "age", "trend"),))
_PERIOD = Field("half", "a year or a period such as 2002/04", decode=lambda value, header: period_middle(value))
PERIODS = Schema(_SINGLE_AGES | {"period": _PERIOD, "rate": _RATE}, (("sex", "age", "period", "rate"),))
SCHEMAS = {
    "trend": TREND,
    "periods": PERIODS,
    "triangle": TRIANGLE,
    "cells": CELLS,
    "rates": RATES,
    "weights": WEIGHTS,
    "factors": FACTORS,
    "codes": CODES,
}
"""By what a source holds. Records and contracts have modules of their own."""
