"""The sources of experience: cells, and records."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tafelwerk.recipe.columns import COLUMNS
from tafelwerk.recipe.model import (
    Duration,
    Model,
    Name,
    OneOrMore,
    Text,
    problem,
)
from tafelwerk.recipe.sources.base import FileSource
from tafelwerk.recipe.sources.described import Described
from tafelwerk.recipe.sources.filters import Bands, CodeMap, Filter
from tafelwerk.recipe.sources.portfolios import Claims, Delivery, FurtherFiles, OrPath, Role
from tafelwerk.recipe.sources.reading import Code, Codes, Column, Reading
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
    rest_of: Literal["year_of_age", "policy_year"] | None = None
    """The year whose rest an event adds; by default the policy year for lapses and `day_before`, if durations count."""


def _events(given: Any) -> Any:
    if isinstance(given, dict):
        return {str(name): event or {} for name, event in given.items()}
    return {str(name): {} for name in (given if isinstance(given, list) else [given])}


class RecordsSource(PoolSource):
    canonical: ClassVar[tuple[str, ...]] = (
        *("id", "sex", "birth_date", "entry_date", "exit_date", "exit_reason"),
        *("entry_age", "exit_age", "amount", "report_date"),
    )

    path: Annotated[list[Text], OneOrMore] = Field(default_factory=list)
    """Files, folders or globs, relative to the study."""
    deliveries: dict[Text, Delivery] = Field(default_factory=dict)  # type: ignore[assignment]
    """Other ways of reading, and other days, for the files whose names match a pattern."""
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
    as_of: date | None = None
    """The last day that the records have observed."""
    company: Literal["file", "folder"] = "file"
    """Whether each file or each folder is a company, where no column names it."""
    count: Literal["contracts", "persons"] = "contracts"
    """With `persons`, all contracts with one value in the column person are one life by count."""
    claims: Annotated[Claims, OrPath] | None = None
    """The files of claims on these contracts. An accepted claim is the event disability."""
    claims_of: Name | None = None
    """In place of `path`: the source whose accepted claims are the lives of this one."""

    @property
    def goes_by_company(self) -> bool:
        """Whether a company's files must be counted together, and not each by itself."""
        return bool(self.claims or self.claims_of) or self.count == "persons" or self.company == "folder"

    def further_files(self) -> dict[Role, FurtherFiles]:
        return {"claims": self.claims} if self.claims else {}

    def days(self) -> tuple[date, date]:
        """The first and last of a window that is fixed."""
        assert self.window and self.window.first and self.window.last
        return self.window.first, self.window.last

    def with_paths(self, change: Callable[[str], str]) -> Self:
        further: dict[str, object] = {
            role: files.model_copy(update={"path": list(map(change, files.path))})
            for role, files in self.further_files().items()
        }
        return self.model_copy(update={"path": list(map(change, self.path)), **further})

    @model_validator(mode="after")
    def _files_or_claims_of(self) -> Self:
        if not self.claims_of:
            if not self.path:
                raise problem("the key 'path' is missing")
            return self
        own = {"path", "deliveries", "claims", "as_of", "company", "count", "other_exits", *Reading.model_fields}
        for key in sorted(self.model_fields_set & own):
            raise problem(f"with `claims_of`, the files are read as '{self.claims_of}' says; leave this out", key)
        if any(event.codes for event in self.events.values()):
            raise problem(
                f"declare the codes in '{self.claims_of}', as `claims: {{codes: {{end_reason: ...}}}}`", "events"
            )
        return self

    def idle_keys(self) -> dict[str, str]:
        if not self.window:
            return {"last_duration": "records by date"} if self.last_duration else {}
        return {"age_unit": "records by age"} if self.age_unit != "years" else {}


class SnapshotsSource(RecordsSource):
    """Extracts of the contracts in force at the end of a day (Bestandsabzüge)."""

    company: Literal["file", "folder"] = "folder"
    """Whether each folder is a company, or each file's name without its date, where no column names it."""
    exits: Annotated[FurtherFiles, OrPath] | None = None
    """The files of exits, where the extracts do not hold them."""
    vanished: Code | None = None
    """Why a contract that is gone without an exit has left, halfway. By default it is rejected."""

    @property
    def goes_by_company(self) -> bool:
        return True

    def further_files(self) -> dict[Role, FurtherFiles]:
        exits: dict[Role, FurtherFiles] = {"exits": self.exits} if self.exits else {}
        return exits | super().further_files()

    @model_validator(mode="after")
    def _nothing_of_records(self) -> Self:
        if self.as_of:
            raise problem("each extract has its own day: in a column, in its name, or under `deliveries`", "as_of")
        if self.claims_of:
            raise problem("the disabled lives are a source of `kind: records`", "claims_of")
        return self
