"""The days that a pool is observed."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from tafelwerk.recipe.model import (
    Model,
    Whole,
    problem,
)

RECORD_LIMIT_YEARS = 150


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
