"""The sources of experience: cells, and records."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tafelwerk.recipe.columns import COLUMNS
from tafelwerk.recipe.model import (
    Duration,
    Model,
    problem,
)
from tafelwerk.recipe.sources.base import FileSource
from tafelwerk.recipe.sources.described import Described
from tafelwerk.recipe.sources.filters import Bands, CodeMap, Filter
from tafelwerk.recipe.sources.reading import Codes, Column
from tafelwerk.recipe.sources.window import Window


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


class CellsSource(PoolSource, Described):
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
