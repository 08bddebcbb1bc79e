"""The files that go with a portfolio's contracts: its exits and its claims."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tafelwerk.recipe.model import OneOrMore, Share, Text
from tafelwerk.recipe.sources.reading import Reading

Role = Literal["records", "snapshots", "exits", "claims"]
"""What a file is to its portfolio."""


class Delivery(Reading):
    """How to read some files of contracts."""

    as_of: date | None = None
    """The day of an extract, or the last day that records have observed."""


class FurtherFiles(Reading):
    """Exits or claims. They are read by their own keys, and not by those of the contracts."""

    path: Annotated[list[Text], OneOrMore, Field(min_length=1)]
    """Files, folders or globs, relative to the study."""
    deliveries: dict[Text, Reading] = Field(default_factory=dict)
    """Other ways of reading, for the files whose names match a pattern."""


class Claims(FurtherFiles):
    open: Share | Literal["estimated"] = "estimated"
    """The share at which an open claim counts as accepted; by default that among the claims decided."""


def _or_path(given: Any) -> Any:
    return {"path": given} if isinstance(given, str | list) else given


OrPath = BeforeValidator(_or_path)
