"""What a study can say of the rates or cells in a file."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from tafelwerk.recipe.meaning import AgeDefinition, Side
from tafelwerk.recipe.model import Model, Text, Years


def _or_one_year(given: Any) -> Any:
    return [given, given] if isinstance(given, int) else given


class Described(Model):
    """What is left out is taken from the file, if that says it, and is otherwise unknown."""

    event: Text | None = None
    """What happens: death, disability, reactivation, lapse, or a word of your own."""
    age: AgeDefinition | None = None
    """When a life's age changes."""
    period: Annotated[Years, BeforeValidator(_or_one_year)] | None = None
    """The calendar year that the figures stand for, or the first and the last."""
    late_claims: bool | None = None
    """Whether the claims that were not yet reported have been added."""


class DescribedRates(Described):
    safe_side: Side | None = None
    """For rates that are a first order, the side to which they are loaded."""
