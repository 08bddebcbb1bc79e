"""What a stage stores beside its table, for later stages and for the lineage."""

from tafelwerk.recipe.records import Declared, Figures, StepDetails, StepRecord
from tafelwerk.release.lineage import InputRecord, SourceFindings


class StageRecord(SourceFindings, total=False):
    """Each kind of stage writes a few of these keys."""

    inputs: list[InputRecord]
    """Of a source: its files under their real names."""
    data: list[str]
    """Of another study's table: the labels that it has there."""

    steps: list[StepRecord]
    """Of a table: the steps of this stage alone."""
    years: tuple[int, ...]
    """Of raw rates: the calendar years observed. Read from the store, it is a list."""
    open_duration: int | None
    """Of raw rates: the duration that stands for all later ones too."""
    loading: StepDetails
    """Of a table's factors: the record that the first order will give its first step."""

    bases: dict[str, Declared]
    parameters: Declared
    """Of a result or the simulation."""
    found: Figures
    """Of a result."""
    file: str
    """Of a result: the stem of its files in the release."""
    drawn: dict[str, int]
    """Of the simulation: how many records of each kind there are."""

    version: str
    """Of the release, as are the keys below."""
    path: str
    is_new: bool
    """False if the run would only have repeated it."""
    is_candidate: bool
