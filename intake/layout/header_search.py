"""Find the header among a file's first rows, and which column holds what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tafelwerk.intake.layout.header import Header, Part, Row
from tafelwerk.intake.layout.headings import is_numbering
from tafelwerk.intake.layout.schema import Schema
from tafelwerk.intake.summary import PassedOver
from tafelwerk.intake.vocabulary import SEX_WORDS, word
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import Reading

__all__ = ["Layout", "NoHeader", "Part", "Row", "find_layout"]

MAX_HEADER_ROW = 100
MAX_COLUMNS = 1000
_FIGURE = re.compile(r"\s*-?\d[\d.,]*\ue000?\s*")


@dataclass
class Layout:
    header: list[str]
    header_row: int
    rows_above_data: int
    parts: list[Part]
    units: dict[int, str]
    """The unit that a column's heading states."""
    passed_over: list[PassedOver] = field(default_factory=list)
    """The columns, and the rows above the data, that are not read: `what`, its `header` and the `reason`."""
    mapped_but_absent: list[str] = field(default_factory=list)
    """The names in `columns` whose headers this file lacks, as one file among several may."""


class NoHeader(DataError):
    def __init__(self, message: str, columns_found: int) -> None:
        super().__init__(message)
        self.columns_found = columns_found


def find_layout(head: Sequence[Row], schema: Schema, reading: Reading, may_lack_mapped: bool) -> Layout:
    """The first row that names all that the schema requires is the header."""
    closest = NoHeader("the file is empty", -1)
    for index, row, is_stacked in _candidates(head, schema):
        above = [each for each in head[:index] if not is_numbering(each)]
        header = Header(row, above, head[index + 1 :], schema, reading, is_stacked)
        parts = header.parts()
        if missing := header.missing(parts, may_lack_mapped):
            if (found := len(parts[0].columns.keys() & schema.fields.keys())) > closest.columns_found:
                closest = NoHeader(f"row {index + 1}: {missing}", found)
            continue
        header.refuse_doubts(index + 1)
        first_data, units_row = _start_of_data(head, index, schema)
        passed_over = [*_figures_above(head[:first_data], index), *header.passed_over(parts)]
        units = header.units(parts, units_row)
        absent = list(header.mapped_but_absent(parts))
        return Layout([cell.strip() for cell in row], index + 1, first_data, parts, units, passed_over, absent)
    raise closest


def _candidates(head: Sequence[Row], schema: Schema) -> Iterator[tuple[int, Row, bool]]:
    """Each row as it stands; and, as the lowest of several header rows, with its gaps filled from above."""
    for index, row in enumerate(head[:MAX_HEADER_ROW]):
        if len(row) > MAX_COLUMNS:
            raise DataError(f"row {index + 1}: a file is limited to {MAX_COLUMNS:,} columns")
        if not any(cell.strip() for cell in row) or is_numbering(row) or _holds_decimals(row):
            continue
        if not (schema.measures and index + 1 < len(head) and _subdivides(head[index + 1], row)):
            yield index, row, False
        if schema.measures and index and not all(cell.strip() for cell in row):
            upper = [each for each in head[max(index - 3, 0) : index] if not is_numbering(each)]
            yield index, [cell.strip() or _nearest_above(upper, column) for column, cell in enumerate(row)], True


def _holds_decimals(row: Row) -> bool:
    return any(_FIGURE.fullmatch(cell) and re.search(r"\d[.,]\d*[1-9]", cell) for cell in row)


def _nearest_above(rows: Sequence[Row], column: int) -> str:
    return next((text for row in reversed(rows) for cell in row[column : column + 1] if (text := cell.strip())), "")


def _subdivides(lower: Row, upper: Row) -> bool:
    """Whether the lower row starts blank and names columns that the upper leaves to a heading on their left."""
    texts = [cell.strip() for cell in (*upper, *[""] * len(lower))]
    has_gap = any(cell.strip() and not text for cell, text in zip(lower[1:], texts[1:], strict=False))
    return has_gap and bool(texts[0]) and not lower[0].strip() and not _holds_decimals(lower)


def _start_of_data(head: Sequence[Row], header: int, schema: Schema) -> tuple[int, Row]:
    """The rows above the data, and the one among them that gives units."""
    position, units_row = header + 1, list[str]()
    while position < min(len(head), header + 3) and "sex" in schema.fields:
        row = head[position]
        is_data = any(re.search(r"\d", cell) or (word(cell) in SEX_WORDS and len(cell) > 1) for cell in row)
        if any(cell.strip() for cell in row) and not is_data and not units_row:
            units_row = list(row)
        elif not is_numbering(row):
            break
        position += 1
    return position, units_row


def _figures_above(rows: Sequence[Row], header: int) -> Iterator[PassedOver]:
    for index, row in enumerate(rows):
        if index != header and any(map(_FIGURE.fullmatch, row)):
            reason = "it numbers the columns" if is_numbering(row) else "it stands above the header"
            yield {"what": f"row {index + 1}", "header": "", "reason": reason}
