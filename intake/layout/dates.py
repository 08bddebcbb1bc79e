"""Decide how each column spells its dates: the order of day and month, day numbers, time zones."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from tafelwerk.intake.layout import dialect
from tafelwerk.intake.layout.dialect import Evidence, Locate
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import Dialect

BIRTH = "birth_date"
_OTHER_ORIGIN = date(1960, 1, 1)
"""That of SAS and Stata. Wherever the 1970 of R and Unix is plausible, so is this."""


@dataclass(frozen=True)
class DateStyle:
    day_first: bool = True
    mostly_german: bool = False
    all_plain: bool = True
    first_year: int | None = None
    day_zero: date | None = None
    """Only in a column that has day numbers."""
    timezone: str | None = None
    unmarked_is_utc: bool = False
    is_birth: bool = False
    is_partial: bool = False

    def __str__(self) -> str:
        if self.all_plain:
            return "dd.mm.yyyy" if self.mostly_german else "yyyy-mm-dd"
        parts = ["by each value's shape, " + ("day first" if self.day_first else "month first")]
        if self.day_zero:
            parts.append(f"numbers as days from {self.day_zero}")
        if self.timezone:
            parts.append(f"days in {self.timezone}")
        if self.is_partial:
            parts.append("a month as its 15th, a year as 1 July")
        return "; ".join(parts)


def date_styles(
    evidence: Evidence, names: dict[str, str], declared: Dialect, origin: date, last_day: date | None, locate: Locate
) -> dict[str, DateStyle]:
    """For each column in `names`, which gives its canonical name. `origin` is that of a spreadsheet's day numbers."""
    if declared.two_digit_years_from is None:
        dialect.refuse_short_years(evidence, locate)
    if declared.day_zero is None:
        _refuse_doubtful_origin(evidence, names, origin, last_day or date(2030, 1, 1), locate)
    orders, styles = dialect.decide(dialect.DATE_ORDER, evidence, declared.date_order, locate), {}
    for column, seen in evidence.items():
        is_birth = names[column] == BIRTH
        # Days from 1960 can lie between 1700 and 2300 too, but only births come as bare years.
        has_day_numbers = seen["day_number"] or (declared.day_zero and not is_birth and seen["middle_number"])
        style = DateStyle(
            orders[column] != "mdy", seen["mostly_german"], seen["all_plain"], declared.two_digit_years_from
        )
        styles[column] = replace(
            style,
            day_zero=(declared.day_zero or origin) if has_day_numbers else None,
            timezone=zone_of(column, seen["local_midnight"], declared.timezone, locate),
            unmarked_is_utc=bool(seen["local_midnight"]),
            is_birth=is_birth,
            is_partial=is_birth and bool(seen["partial"]) and not has_day_numbers,
        )
    return styles


def zone_of(column: str, local_midnight: str | None, known: str | None, locate: Locate) -> str | None:
    if local_midnight and not known:
        raise DataError(
            f"{locate(column, local_midnight)} is ambiguous: it looks like the next day's local midnight, written in "
            "UTC; set `dialect: {timezone: Europe/Berlin}` or your own zone, or UTC to take the days as written"
        )
    return known


def _refuse_doubtful_origin(
    evidence: Evidence, names: dict[str, str], origin: date, last_day: date, locate: Locate
) -> None:
    """Day numbers are Excel's only if, counted from 1960, they would lie in the far future."""
    numbered = {column: seen for column, seen in evidence.items() if seen["day_number"]}
    for column, seen in numbered.items():
        latest = last_day if names[column] == BIRTH else max(last_day + timedelta(3650), date(2040, 1, 1))
        if _OTHER_ORIGIN + timedelta(seen["middle_number"]) > latest:
            return
    for column, seen in numbered.items():
        raise DataError(
            f"{locate(column, seen['day_number'])} is ambiguous: as a day number it may count from {origin} (Excel), "
            "1960-01-01 (SAS, Stata) or 1970-01-01 (R, Unix); set `dialect: {day_zero: 1960-01-01}` or the right one"
        )
