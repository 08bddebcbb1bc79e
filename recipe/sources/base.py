"""What all sources have in common, and what a study asks of one."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from tafelwerk.recipe.errors import suggest
from tafelwerk.recipe.model import (
    Model,
    OneOrMore,
    Share,
    Text,
    problem,
)
from tafelwerk.recipe.sources.filters import Filter
from tafelwerk.recipe.sources.reading import Reading

AXIS_COLUMNS = ("age", "duration", "year")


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
    movement: bool = False
    """Whether records by date give a movement table too, which takes a further pass over them."""
