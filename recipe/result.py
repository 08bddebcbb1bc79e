"""What a valuation or an analysis is: its keys, and a function from what it is given to a table and a plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import pandas as pd

from tafelwerk.recipe.columns import Heading
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.limits import OwnCheck
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import Model, Text
from tafelwerk.recipe.plots import Plot
from tafelwerk.recipe.records import Declared, Figures
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.recipe.valuation.variants import Loadings


class Given(Protocol):
    """What a result can read: the bases and the needs that it names."""

    def basis(self, name: str) -> Tables: ...

    def loadings(self, basis: str) -> Loadings: ...

    def contracts(self, source: str) -> pd.DataFrame: ...

    def curves(self, name: str) -> Curves: ...

    def say(self, progress: str) -> None: ...


@dataclass(frozen=True)
class Computed:
    """What a result gives."""

    frame: pd.DataFrame
    """The table that is published."""
    plot: Plot
    found: Figures = field(default_factory=dict)
    """What the lineage and the report say beside the table."""
    named: pd.DataFrame | None = None
    """The table with companies' names and nothing withheld. It stays in the workspace."""


class Numbers(Protocol):
    """How the report spells numbers, in its language."""

    def number(self, value: float | None, decimals: int | None = None, significant: int = 6) -> str: ...

    def percent(self, value: float | None, decimals: int | None = 1) -> str: ...


@dataclass(frozen=True)
class Reported:
    """A result as the lineage records it, which is all that the report knows of it."""

    parameters: Declared
    found: Figures
    spell: Numbers


class Result(Model):
    """A valuation or an analysis: a table in the release that is not a table of rates.

    A subclass that sets a `key` is a kind. It is found by lying in `analysis/` or `valuation/`, and its docstring
    describes its asset.
    """

    key: ClassVar[str]
    """What a study writes as its `kind`."""
    heading: ClassVar[str]
    """What the report calls it."""
    own_headings: ClassVar[dict[str, Heading]] = {}
    """The headings of its columns, but for those that `catalogue.py` shares."""
    shows_found: ClassVar[bool] = False
    """True if the report lists the single numbers that it has found."""

    kind: str
    """What this is; it decides the other keys."""
    title: Text | None = None
    """A heading for the report."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    def bases(self) -> Iterator[tuple[str, str]]:
        """The keys that name a basis, with their values."""
        yield from (
            (key, name) for key in ("basis", "old", "new", "unisex", "by_sex") if (name := getattr(self, key, None))
        )

    def needs(self) -> Iterator[tuple[str, Need]]:
        if name := getattr(self, "contracts", None):
            yield "contracts", Need(name, "contracts")

    def wanted_columns(self, source: str) -> set[str]:
        """The further columns that it reads from this source of contracts."""
        return set()

    def checks(self) -> Sequence[OwnCheck]:
        """Its checks, beyond those that every result has."""
        return ()

    @classmethod
    def remarks(cls, result: Reported) -> list[Message]:
        """What the report says above its plot, a paragraph each."""
        return []

    @classmethod
    def footnotes(cls, result: Reported) -> list[Message]:
        """What the report says below its table."""
        return []

    def compute(self, given: Any) -> Computed:
        """`given` is a `Given`, or for an analysis the wider protocol that its base class names."""
        raise NotImplementedError
