"""How one published number came about, as `tafelwerk explain --json` gives it."""

from typing_extensions import TypedDict

from tafelwerk.recipe.records import CurveKeys, Declared, Figures, FilterRecord
from tafelwerk.release.lineage import InputRecord, ReleaseName


class ExplainedStep(CurveKeys):
    """One step, for one of the curves that the number is made from."""

    table: str
    number: int
    step: str
    value: float | None
    """The cell after the step."""
    sets_cell: bool
    """False if the step left it alone; then it has no parameters and nothing fitted."""
    parameters: Declared
    fitted: Figures
    filters: list[FilterRecord]
    reason: str | None
    withheld: bool
    """Whether the value is missing because it could give away one person's sum."""


class ExplainedSource(TypedDict):
    """The part of a source's record that bears on a number; None where its kind has no such key."""

    inputs: list[InputRecord]
    filters: list[FilterRecord] | None
    window: Declared | None
    data: list[str]
    release: ReleaseName | None


class Explanation(CurveKeys):
    """A row of the release's rates, with all that led to it."""

    study: str
    version: str
    data: list[str]
    """The labels of the table, such as `simulated`."""
    table_name: str
    age: int
    second_order: float | None
    first_order: float | None
    origin: str | None
    """The step that gave the cell its shape."""
    sources: dict[str, ExplainedSource]
    steps: list[ExplainedStep]
