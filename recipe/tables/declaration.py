"""What a study declares of one table."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tafelwerk.recipe.keyed import Keyed, Path
from tafelwerk.recipe.model import Ages, Decimals, Model, Name, OneOrMore, Text, problem
from tafelwerk.recipe.selection import DeclaredExperience, or_source_name
from tafelwerk.recipe.steps import DeclaredStep
from tafelwerk.recipe.steps.base import Need, Phase
from tafelwerk.recipe.steps.durations import DurationOrder
from tafelwerk.recipe.tables.loading import Loading, loading_needs
from tafelwerk.recipe.thresholds import Thresholds, Tolerance

FIRST_ORDER = ".first_order"
"""Appended to the name of a table or rates source to read its first order."""


class Reference(Model):
    """A published table to compare with. It never enters the derivation."""

    source: Name
    """The name of a source."""
    order: Literal["second", "first", "both"] = "second"
    """The second order (best estimate) or the first (loaded)."""
    tolerance: Tolerance = 0.0
    """The absolute difference allowed."""
    relative_tolerance: Tolerance = 0.0
    """The relative difference allowed."""
    ages: Ages | None = None
    """The first and last age."""
    blocking: bool = True
    """Whether a failure stops the release."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""


class Table(Model):
    title: Text | None = None
    """A heading for the report."""
    experience: DeclaredExperience | None = None
    """The pool's cells to rest on."""
    start_from: Text | None = None
    """Start from these rates: a source, a table, or TABLE.first_order."""
    second_order: list[DeclaredStep] = Field(default_factory=list)
    """Steps, applied in order, that lead to the best estimate."""
    loading: Keyed[Loading] | None = None
    """The safety loading."""
    first_order: list[DeclaredStep] = Field(default_factory=list)
    """Steps applied after the loading."""
    decimals: Decimals | None = None
    """Round to so many decimals, half up."""
    reference: Annotated[list[Annotated[Keyed[Reference], BeforeValidator(or_source_name)]], OneOrMore] = Field(
        default_factory=list
    )
    """A published table to check against. It never enters the derivation."""
    compare_with: Annotated[list[Text], OneOrMore] = Field(default_factory=list)
    """Rates that the plots and the report set the table against."""
    duration_order: Keyed[DurationOrder] | None = None
    """The order in which the durations must lie."""
    competes_with: Annotated[list[Name], OneOrMore] = Field(default_factory=list)
    """Tables whose rates must add up with this one's to at most 1."""
    checks: Thresholds = Thresholds()
    """The thresholds of the checks."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.experience is None and self.start_from is None:
            raise problem("a table needs `experience:` (a source of cells or records) or `start_from:` (rates)")
        if self.loading is None and self.first_order:
            raise problem("`first_order` steps come after a `loading`, and the table has none", "first_order")
        if self.loading and len({(each.basis, each.start_from) for each in self.loading.variants}) > 1:
            raise problem("`basis` and `start_from` cannot be keyed by sex or duration", "loading")
        for reference in self.reference:
            if len({(each.source, each.order, each.blocking) for each in reference.variants}) > 1:
                raise problem("`source`, `order` and `blocking` cannot be keyed; list several references", "reference")
        if self.loading is None and self.references("first"):
            raise problem("the table has no `loading`, so no first order to compare", "reference")
        return self

    def phases(self) -> dict[Phase, list[DeclaredStep]]:
        """The second-order steps, cut after the last graduation and after the last extrapolation."""
        steps = self.second_order
        graduated, extended = (
            max((index + 1 for index, step in enumerate(steps) if step.phase == phase), default=0)
            for phase in ("graduated", "extrapolated")
        )
        extended = max(extended, graduated)
        return {
            "graduated": steps[:graduated],
            "extrapolated": steps[graduated:extended],
            "second_order": steps[extended:],
        }

    def references(self, order: str) -> list[Keyed[Reference]]:
        return [each for each in self.reference if each.variants[0].order in (order, "both")]

    def needs(self) -> Iterator[tuple[Path, Need]]:
        if self.start_from:
            yield ("start_from",), Need(self.start_from)
        for key in ("second_order", "first_order"):
            for index, step in enumerate(getattr(self, key)):
                yield from (((key, index, step.model.key), need) for need in step.needs())
        if self.loading:
            yield from ((("loading",), need) for need in loading_needs(self.loading))
        yield from ((("competes_with",), Need(name)) for name in self.competes_with)
        yield from ((("compare_with",), Need(name)) for name in self.compare_with)
        for index, reference in enumerate(self.reference):
            yield from ((("reference", index), Need(each.source)) for each in reference.variants)
