"""What a table or an analysis takes from a pool."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.model import Ages, Duration, Model, Name, Text, Whole, problem
from tafelwerk.recipe.sources import Code, Filter


def or_source_name(given: Any) -> Any:
    return {"source": given} if isinstance(given, str) else given


class Experience(Model):
    source: Name
    """The name of a source."""
    ages: Ages | None = None
    """The first and last age."""
    event: Code | None = None
    """Which event, where the records declare several."""
    weighting: Literal["count", "amount"] = "count"
    """By count or by amount."""
    durations: Duration | Literal["pooled"] | None = None
    """6 gives a select table of 1 to 5 and 6+; pooled adds all up."""
    sexes: Literal["apart", "pooled"] = "apart"
    """Apart, or pooled into a unisex table."""
    age_bands: Annotated[Whole, Field(ge=2, le=50)] | None = None
    """Group the ages into bands of this width."""
    filters: list[Filter] = Field(default_factory=list)
    """Conditions that a row must meet."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""


class DeclaredExperience(Keyed[Experience]):
    """Only the ages can differ from curve to curve: the rest decides which curves there are."""

    @classmethod
    def parse(cls, declared: Any, *model: type[Experience]) -> "DeclaredExperience":
        experience = cls(Experience, or_source_name(declared))
        if len({each.model_dump_json(exclude={"ages"}) for each in experience.variants}) > 1:
            raise problem("only `ages` can be keyed by sex or duration here")
        return experience

    @property
    def common(self) -> Experience:
        return self.variants[0]
