"""The rows of an xlsx workbook, as text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from tafelwerk.intake.vocabulary import NATIVE_MARK
from tafelwerk.recipe.errors import DataError, suggest

MAX_UNPACKED_BYTES = 10**9


@contextmanager
def open_sheets(path: Path, wanted: str | None) -> Iterator[tuple[list[Any], date]]:
    """The sheets to consider, and the day that the workbook's day numbers count from."""
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            with zipfile.ZipFile(stream) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise DataError(
                        f"a workbook is limited to {MAX_UNPACKED_BYTES // 10**9} GB unpacked; save it as CSV"
                    )
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = [
                sheet for sheet in book.worksheets if wanted is None or sheet.title.casefold() == wanted.casefold()
            ]
            if not sheets:
                raise DataError(f"no sheet '{wanted}'; {suggest(wanted, book.sheetnames)}")
            yield sheets, book.epoch.date()
        except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError, OSError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise DataError(f"not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from None


def sheet_rows(sheet: Any) -> Iterator[list[str]]:
    # Some writers state a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    for row in sheet.iter_rows(min_row=1, min_col=1):
        cells = [_as_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if (
        "%" in cell.number_format
        and '"%' not in cell.number_format.replace(" ", "")
        and "\\%" not in cell.number_format
    ):
        # Written as it is shown, so that a declared `unit: percent` does not scale it a second time.
        return f"{Decimal(repr(value)) * 100}{NATIVE_MARK}%"
    return str(int(value)) if float(value).is_integer() else f"{value!r}{NATIVE_MARK}"
