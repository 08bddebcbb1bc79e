"""What chooses and groups a source's rows: filters, maps of codes, and bands."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from tafelwerk.recipe.model import (
    Model,
    Number,
    OneOrMore,
    Text,
    Whole,
    problem,
)
from tafelwerk.recipe.sources.reading import Code, Column

Values = Annotated[list[Whole | Number | str], OneOrMore, Field(min_length=1)]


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
