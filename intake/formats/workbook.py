"""The rows of a workbook, as text: xlsx through openpyxl, xls through xlrd."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from tafelwerk.intake.layout.header_search import Layout, Row
from tafelwerk.intake.vocabulary import NATIVE_MARK, TOTAL_PATTERN, plain
from tafelwerk.recipe.errors import DataError, suggest

MAX_UNPACKED_BYTES = 10**9
OLD_FORMAT = b"\xd0\xcf\x11\xe0"


@dataclass
class Unseen:
    """What a sheet's values do not show. Rows and columns count from 0."""

    merged: list[tuple[range, range]] = field(default_factory=list)
    without_result: dict[int, list[int]] = field(default_factory=dict)
    """By row, the columns whose formula was never calculated."""


@contextmanager
def open_sheets(path: Path, wanted: str | None) -> Iterator[tuple[list[Any], date]]:
    """The sheets to consider, and the day that the workbook's day numbers count from."""
    with path.open("rb") as stream:
        is_old = stream.read(4) == OLD_FORMAT
    with (_open_xls if is_old else _open_xlsx)(path) as (sheets, epoch):
        chosen = [sheet for sheet in sheets if wanted is None or sheet.title.casefold() == wanted.casefold()]
        if not chosen:
            raise DataError(f"no sheet '{wanted}'; {suggest(wanted, [sheet.title for sheet in sheets])}")
        yield chosen, epoch


@contextmanager
def _open_xlsx(path: Path) -> Iterator[tuple[list[Any], date]]:
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            with zipfile.ZipFile(stream) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise DataError(
                        f"a workbook is limited to {MAX_UNPACKED_BYTES // 10**9} GB unpacked; save it as CSV"
                    )
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            yield book.worksheets, book.epoch.date()
        except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError, OSError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise DataError(f"not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from None


@dataclass
class _OldSheet:
    title: str
    sheet: Any

    def rows(self) -> Iterator[list[str]]:
        for number in range(self.sheet.nrows):
            yield [self._text(cell) for cell in self.sheet.row(number)]

    def _text(self, cell: Any) -> str:
        import xlrd

        book = self.sheet.book
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(min(cell.value, 2_957_003), book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return as_text(value, shown_as.format_str if shown_as else "")


@contextmanager
def _open_xls(path: Path) -> Iterator[tuple[list[Any], date]]:
    import io

    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO())
    except Exception as error:  # xlrd lets whatever a damaged file causes come through
        raise DataError(f"a damaged or password-protected Excel file ({error}); save it again, unprotected") from None
    yield (
        [_OldSheet(each.name, each) for each in book.sheets()],
        date(1904, 1, 1) if book.datemode else date(1899, 12, 30),
    )


def sheet_rows(sheet: Any) -> Iterator[list[str]]:
    for cells in sheet.rows() if isinstance(sheet, _OldSheet) else _xlsx_rows(sheet):
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _xlsx_rows(sheet: Any) -> Iterator[list[str]]:
    # Some writers state a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    for row in sheet.iter_rows(min_row=1, min_col=1):
        yield ["" if cell.value is None else as_text(cell.value, cell.number_format) for cell in row]


def as_text(value: Any, number_format: str = "") -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "seconds")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in number_format and '"%' not in number_format.replace(" ", "") and "\\%" not in number_format:
        # Written as it is shown, so that a declared `unit: percent` does not scale it a second time.
        return f"{Decimal(repr(value)) * 100}{NATIVE_MARK}%"
    return str(int(value)) if float(value).is_integer() else f"{value!r}{NATIVE_MARK}"


def unseen_in(sheet: Any) -> Unseen:
    if isinstance(sheet, _OldSheet):
        return Unseen(
            [(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.sheet.merged_cells]
        )
    # openpyxl shows neither in the mode that streams, so the sheet's XML is gone through once more.
    archive, unseen = sheet.parent._archive, Unseen()
    # Libraries that cannot calculate store 0 as every formula's result, and ask Excel to calculate on opening.
    is_uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    with archive.open(sheet._worksheet_path) as stream:
        row = -1
        for _, element in iterparse(stream):
            if element.tag.endswith("}mergeCell"):
                (top, left), (bottom, right) = (_position(element.get("ref", "").split(":")[end]) for end in (0, -1))
                unseen.merged.append((range(top, bottom + 1), range(left, right + 1)))
            elif element.tag.endswith("}row"):
                row = int(element.get("r", row + 2)) - 1
                for number, cell in enumerate(element):
                    if cell.find("{*}f") is not None and _lacks_result(cell, is_uncalculated):
                        column = _position(cell.attrib["r"])[1] if "r" in cell.attrib else number
                        unseen.without_result.setdefault(row, []).append(column)
                element.clear()
    return unseen


def _position(reference: str) -> tuple[int, int]:
    from openpyxl.utils.cell import coordinate_to_tuple

    row, column = coordinate_to_tuple(reference)
    return row - 1, column - 1


def _lacks_result(cell: Any, is_uncalculated: bool) -> bool:
    result = cell.findtext("{*}v")
    if cell.get("t") in ("str", "inlineStr"):
        return result is None and cell.find("{*}is") is None
    return not result or (is_uncalculated and result == "0")


def _cell_name(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def as_meant(rows: Iterator[Row], unseen: Unseen, layout: Layout, sums: set[int]) -> Iterator[Row]:
    """The rows with each merged value in all of its cells. `sums` are the columns in which that would count twice."""
    read = {index for part in layout.parts for index in part.columns.values()}
    starting: dict[int, list[tuple[range, range]]] = {}
    for merged in unseen.merged:
        starting.setdefault(merged[0].start, []).append(merged)
    running: list[tuple[range, range, str]] = []
    for number, given in enumerate(rows):
        if number < layout.rows_above_data:
            yield given
            continue
        row = [*given, *[""] * (len(layout.header) - len(given))]
        is_total = any(re.fullmatch(TOTAL_PATTERN, plain(cell)) for cell in row) if unseen.without_result else False
        for column in sorted(read.intersection(() if is_total else unseen.without_result.get(number, ()))):
            raise DataError(
                f"row {number + 1}: the formula in {_cell_name(number, column)} has no stored result; "
                "open the workbook in a spreadsheet program, calculate it and save it"
            )
        for own_rows, columns in starting.get(number, ()):
            value = row[columns.start] if columns.start < len(row) else ""
            if columns.start in sums and re.match(r"-?\d", value) and (len(own_rows) > 1 or sums & set(columns[1:])):
                raise DataError(
                    f"row {number + 1}: the number in {_cell_name(number, columns.start)} is merged over several "
                    "cells, and may be for each or for all together; give each cell its own"
                )
            running.append((own_rows, columns, value))
        running = [each for each in running if number in each[0]]
        for _, columns, value in running:
            for column in read.intersection(columns):
                row[column] = value
        yield row
