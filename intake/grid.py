"""Any input file as one plain CSV or Parquet file with a known layout. Row numbers stay those of the original."""

import csv
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any

import duckdb

from tafelwerk import sql
from tafelwerk.intake.decoding import PlainText, plain_text
from tafelwerk.intake.layout import MAX_HEADER_ROW, Layout, NoHeader, Row, find_layout
from tafelwerk.intake.publishers import genesis_rows, hmd_content, hmd_rows, is_genesis
from tafelwerk.intake.schema import Schema
from tafelwerk.intake.workbook import open_sheets, sheet_rows
from tafelwerk.intake.xtbml import xtbml_rows
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import Reading

_DELIMITERS = (";", "\t", ",", "|", "whitespace")


@dataclass(frozen=True)
class Grid:
    path: Path
    layout: Layout
    rows: int
    """All rows of the file, counted without DuckDB's CSV reader, so that a row lost there shows."""
    found: dict[str, Any]
    """What was detected, for the lineage."""
    delimiter: str | None = None
    """None for Parquet."""
    types: list[str] = field(default_factory=list)
    serial_origin: date = date(1899, 12, 30)


@dataclass(frozen=True)
class GridOpener:
    connection: sql.Connection
    scratch: Path
    schema: Schema
    reading: Reading
    may_lack_mapped: bool = False
    xtbml_table: int | None = None

    def open(self, path: Path) -> Grid:
        with path.open("rb") as stream:
            start = stream.read(512)
        if start.startswith(b"PAR1"):
            return self._parquet(path)
        if start.startswith(b"PK\x03\x04"):
            return self._workbook(path)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError("an old or password-protected Excel file; save it as unprotected xlsx or as CSV")
        if start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith((b"<?xml", b"<XTbML")):
            return self._rewritten(xtbml_rows(path, self.xtbml_table), {"format": "xtbml"})
        try:
            return self._text(plain_text(path, self.reading.dialect.encoding, self.scratch))
        except (EOFError, zlib.error) as error:
            raise DataError(f"the gzip file is damaged or incomplete ({error})") from None

    def _layout(self, head: list[Row]) -> Layout:
        return find_layout(head, self.schema, self.reading, self.may_lack_mapped)

    def _parquet(self, path: Path) -> Grid:
        try:
            columns = sql.rows(self.connection, "reading/parquet_schema", path=path)
            count = sql.rows(self.connection, "reading/parquet_rows", path=path)[0]["row_count"]
        except duckdb.Error:
            raise DataError("the Parquet file is damaged or incomplete") from None
        layout = replace(self._layout([[column["column_name"] for column in columns]]), header_row=0, rows_above_data=0)
        return Grid(path, layout, count, {"format": "parquet"}, types=[column["column_type"] for column in columns])

    def _workbook(self, path: Path) -> Grid:
        with open_sheets(path, self.reading.dialect.sheet) as (sheets, epoch):
            fitting = self._fitting(sheets, sheet_rows)
            if len(fitting) > 1:
                names = ", ".join(sheet.title for sheet in fitting)
                raise DataError(
                    f"several sheets hold such a table ({names}); choose one with `dialect: {{sheet: ...}}`"
                )
            grid = self._rewritten(sheet_rows(fitting[0]), {"format": "xlsx", "sheet": fitting[0].title})
        return replace(grid, serial_origin=epoch)

    def _fitting(self, candidates: list[Any], rows_of: Callable[[Any], Iterator[Row]]) -> list[Any]:
        """The sheets or delimiters under which the file has a header; else the error of the closest."""
        fitting, failures = [], []
        for candidate in candidates:
            head = _head(rows_of(candidate))
            try:
                is_genesis(head) or self._layout(head)
                fitting.append(candidate)
            except NoHeader as failure:
                failures.append((failure.columns_found, max(map(len, head), default=0), failure))
            except DataError:
                fitting.append(candidate)
        if not fitting:
            raise max(failures, key=lambda each: each[:2])[2]
        return fitting

    def _text(self, text: PlainText) -> Grid:
        with text.path.open(encoding="utf-8-sig") as stream:
            title = stream.readline()
        if content := hmd_content(title):
            # One HMD file holds deaths or exposures; a check later finds any cell that lacks its other half.
            if content not in self.schema.fields:
                raise DataError(f"this HMD file holds {content}, which is not what this kind of source takes")
            halved = replace(self, schema=replace(self.schema, required=(("sex", "age", content),)))
            return halved._rewritten(hmd_rows(title, _text_rows(text, "whitespace")), {"format": "hmd"})
        declared = self.reading.dialect.delimiter
        candidates = [declared] if declared else list(_DELIMITERS)
        delimiter = self._fitting(candidates, lambda each: _text_rows(text, each, strict=False))[0]
        found = {"format": "text", "encoding": text.encoding, "delimiter": delimiter}
        head = _head(_text_rows(text, delimiter, strict=False))
        if delimiter == "whitespace" or text.has_open_quotes or is_genesis(head):
            return self._rewritten(_text_rows(text, delimiter), found)
        return Grid(text.path, self._layout(head), text.lines, found, delimiter)

    def _rewritten(self, rows: Iterator[Row], found: dict[str, Any]) -> Grid:
        head = _head(rows)
        if is_genesis(head):
            return self._rewritten(genesis_rows(chain(head, rows)), found | {"format": "genesis"})
        layout, path, count = self._layout(head), self.scratch / "grid.csv", 0
        with path.open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            for row in chain(head, rows):
                count += 1
                writer.writerow([cell.replace("\n", " ").replace("\r", " ") for cell in row] if any(row) else [" "])
        return Grid(path, layout, count, found, ",")


def _head(rows: Iterator[Row]) -> list[Row]:
    return list(islice(rows, MAX_HEADER_ROW + 1))


def _text_rows(text: PlainText, delimiter: str, strict: bool = True) -> Iterator[Row]:
    with text.path.open(encoding="utf-8-sig", newline="") as stream:
        lines = (line.replace("\t", " ").strip() for line in stream) if delimiter == "whitespace" else stream
        separator = " " if delimiter == "whitespace" else delimiter
        reader, number, width = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0, 2
        try:
            for number, row in enumerate(reader, 1):
                width = max(width, len(row))
                # A quote that is never closed turns the following rows into one cell.
                if strict and any("\n" in cell and cell.count(separator) >= width - 1 for cell in row) and width > 2:
                    raise DataError(f"row {number}: a quotation mark opens here and swallows the next rows; remove it")
                yield row
        except csv.Error:
            if strict:
                raise DataError(f"row {number + 1}: a quotation mark opens here and is never closed") from None
