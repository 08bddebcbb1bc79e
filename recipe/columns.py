"""The columns of stages and of a release's rates, and how a column of a result is described."""

from typing import Literal, NamedTuple


class ColumnSpec(NamedTuple):
    type: str
    """A Frictionless type."""
    description: str


COLUMNS = {
    "table_name": ColumnSpec("string", "The table's name in the study"),
    "file": ColumnSpec(
        "string", "The input file, relative to the study; or the company whose files are counted together"
    ),
    "row": ColumnSpec("integer", "The row of the file, as a spreadsheet counts it"),
    "row_count": ColumnSpec("integer", "How many rows of the file this row accounts for"),
    "company": ColumnSpec("string", "The column of that name, or else the file's name"),
    "pool": ColumnSpec("string", "The column of that name, or else the file's folder"),
    "sex": ColumnSpec("string", "male, female or unisex"),
    "age": ColumnSpec("integer", "Attained age in years"),
    "age_from": ColumnSpec("integer", "First age of the cell's age band"),
    "age_to": ColumnSpec("integer", "Last age of the cell's age band"),
    "duration": ColumnSpec(
        "integer", "Policy or claim year from 1; the highest means 'and later'; null if no such axis"
    ),
    "duration_open": ColumnSpec("boolean", "Whether the file marks the duration as 'and later'"),
    "birth_year": ColumnSpec("integer", "Year of birth in a generation table; null otherwise"),
    "year": ColumnSpec("integer", "Calendar year of observation"),
    "event": ColumnSpec("string", "The exit reason that this row's events and added exposure belong to; null for all"),
    "report_lag": ColumnSpec("integer", "Calendar years from the event to its report"),
    "exposure": ColumnSpec("number", "Initial exposure in years"),
    "central_exposure": ColumnSpec("number", "Time at risk in years"),
    "events": ColumnSpec("number", "Observed events"),
    "exposure_amount": ColumnSpec("number", "Initial exposure weighted by amount"),
    "central_exposure_amount": ColumnSpec("number", "Time at risk weighted by amount"),
    "events_amount": ColumnSpec("number", "Events weighted by amount"),
    "lives": ColumnSpec("number", "Exposure by count, whatever the table's weighting"),
    "event_count": ColumnSpec("number", "Events by count, whatever the table's weighting"),
    "weight": ColumnSpec("number", "Number of lives"),
    "rate": ColumnSpec("number", "Yearly probability"),
    "origin": ColumnSpec("string", "The step that gave the cell its shape; 'input' where it was read, not derived"),
    "segment": ColumnSpec("integer", "Number of the step that set this piece of the curve"),
    "unrounded": ColumnSpec("number", "The rate before rounding for publication"),
    "direction": ColumnSpec("string", "The safe side: up or down"),
    "fluctuation": ColumnSpec("number", "Fluctuation loading"),
    "margins": ColumnSpec("number", "Sum of the margins"),
    "unrounded_factor": ColumnSpec("number", "Total factor before rounding"),
    "factor": ColumnSpec("number", "A factor on the rates: in a loading, the total from second to first order"),
    "second_order": ColumnSpec("number", "Best-estimate yearly probability"),
    "first_order": ColumnSpec("number", "Loaded yearly probability; null where the table has no loading"),
    "observed": ColumnSpec("number", "The rate that the graduation started from"),
    "graduated": ColumnSpec("number", "The graduated rate"),
    "lower": ColumnSpec("number", "Lower end of the confidence interval"),
    "upper": ColumnSpec("number", "Upper end of the confidence interval"),
    "residual": ColumnSpec("number", "(Actual − expected events) / their standard deviation"),
    "trend": ColumnSpec("number", "Yearly improvement F in q·exp(−F·years)"),
    "basis": ColumnSpec("string", "The basis's name in the study"),
    "role": ColumnSpec("string", "What the rates stand for in the basis"),
    "step_number": ColumnSpec("integer", "Position of the step in its table; the same number as in lineage.json"),
    "step": ColumnSpec("string", "Name of the step"),
    "value": ColumnSpec("number", "The cell's value after the step"),
}

SQL_TYPES = {"string": "VARCHAR", "integer": "INTEGER", "number": "DOUBLE", "boolean": "BOOLEAN"}


class Heading(NamedTuple):
    """A column of a valuation or an analysis."""

    label: str
    style: str
    """How the report spells it: text, whole, number, money or percent."""


def headings(style: Literal["text", "whole", "number", "money", "percent"], **labels: str) -> dict[str, Heading]:
    """The headings of columns that are spelt alike."""
    return {name: Heading(label, style) for name, label in labels.items()}
