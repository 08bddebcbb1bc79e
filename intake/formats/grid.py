"""Any input file as one plain CSV or Parquet file with a known layout. Row numbers stay those of the original."""

import csv
import re
import zlib
from base64 import b64decode
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import duckdb

from tafelwerk import sql
from tafelwerk.intake.formats.decoding import PlainText, plain_text
from tafelwerk.intake.formats.publishers import genesis_rows, hmd_content, hmd_rows, is_genesis, other_columns
from tafelwerk.intake.formats.statistical import statistical_format, statistical_rows
from tafelwerk.intake.formats.workbook import OLD_FORMAT, Unseen, as_meant, open_sheets, sheet_rows, unseen_in
from tafelwerk.intake.formats.xtbml import Xtbml
from tafelwerk.intake.layout.header_search import MAX_COLUMNS, MAX_HEADER_ROW, Layout, NoHeader, Row, find_layout
from tafelwerk.intake.layout.schema import Schema
from tafelwerk.intake.summary import Found, PassedOver
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import Reading

_DELIMITERS = (";", "\t", ",", "|", "whitespace")


@dataclass(frozen=True)
class Grid:
    path: Path
    layout: Layout
    rows: int
    """All rows of the file, counted without DuckDB's CSV reader, so that a row lost there shows."""
    found: Found
    """What was detected, for the lineage."""
    delimiter: str | None = None
    """None for Parquet."""
    types: list[str] = field(default_factory=list)
    serial_origin: date = date(1899, 12, 30)
    timezone: str | None = None
    """The zone that a Parquet file gives for its instants."""

    def passing_over(self, further: list[PassedOver]) -> "Grid":
        return replace(self, layout=replace(self.layout, passed_over=[*self.layout.passed_over, *further]))


@dataclass
class Seen:
    """How far reading got, which can be shown even for a file that is refused."""

    found: Found = field(default_factory=lambda: Found())
    head: Sequence[Row] = ()
    closeness: int = -1
    """How many of the columns needed the best header has."""
    layout: Layout | None = None
    first_rows: list[dict[str, object]] = field(default_factory=list)
    """As they are understood, by canonical column."""


@dataclass(frozen=True)
class GridOpener:
    connection: sql.Connection
    scratch: Path
    schema: Schema
    reading: Reading
    may_lack_mapped: bool = False
    xtbml_table: int | None = None
    select_age: str | None = None
    seen: Seen = field(default_factory=Seen)

    def open(self, path: Path) -> Grid:
        with path.open("rb") as stream:
            start = stream.read(512)
        if start.startswith(b"PAR1"):
            return self._parquet(path)
        if start.startswith((b"PK\x03\x04", OLD_FORMAT)):
            return self._workbook(path, "xls" if start.startswith(OLD_FORMAT) else "xlsx")
        if kind := statistical_format(start):
            return self._rewritten(statistical_rows(path, kind, self.reading.dialect.encoding), {"format": kind})
        if start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith((b"<?xml", b"<XTbML")):
            return self._xtbml(Xtbml(path, self.xtbml_table))
        try:
            return self._text(plain_text(path, self.reading.dialect.encoding, self.scratch))
        except (EOFError, zlib.error) as error:
            raise DataError(f"the gzip file is damaged or incomplete ({error})") from None

    def _layout(self, head: Sequence[Row]) -> Layout:
        try:
            return find_layout(head, self.schema, self.reading, self.may_lack_mapped)
        except DataError as error:
            # A header that is there, but leaves a doubt, is closer than any that lacks a column.
            self.seen.closeness = max(self.seen.closeness, getattr(error, "columns_found", MAX_COLUMNS))
            raise

    def _xtbml(self, file: Xtbml) -> Grid:
        rows = file.trend_rows() if "trend" in self.schema.fields else file.rate_rows(self.select_age)
        own, declared, name = file.sex(), self.reading.sex, file.about["TableName"][:80]
        if own and declared not in (None, "unisex", own):
            raise DataError(f"'{name}' is a {own} table, not a {declared} one; to use it for both, add `derive_sex`")
        opener = replace(self, reading=self.reading.model_copy(update={"sex": declared or own}))
        found: Found = {"format": "xtbml", "content": file.about["ContentType"], "table": name}
        if age := file.age_definition():
            found["age"] = age
        if "duration" in file.tables[0].shape:
            found["select_age"] = self.select_age or file.select_age()
        return opener._rewritten(rows, found).passing_over(file.passed_over())

    def _parquet(self, path: Path) -> Grid:
        try:
            columns = sql.rows(self.connection, "reading/parquet_schema", path=path)
            count = sql.rows(self.connection, "reading/parquet_rows", path=path)[0]["row_count"]
        except duckdb.Error:
            raise DataError("the Parquet file is damaged or incomplete") from None
        head, types = [[column["column_name"] for column in columns]], [column["column_type"] for column in columns]
        self.seen.found, self.seen.head = {"format": "parquet"}, head
        layout = replace(self._layout(head), header_row=0, rows_above_data=0)
        zone = self._parquet_zone(path) if "TIMESTAMP WITH TIME ZONE" in types else None
        return Grid(path, layout, count, {"format": "parquet"}, types=types, timezone=zone)

    def _parquet_zone(self, path: Path) -> str | None:
        """Parquet stores instants in UTC; Arrow and pandas note beside them which zone they were in."""
        notes = dict(sql.run(self.connection, "reading/parquet_notes", path=path).fetchall())
        text = notes.get(b"pandas", b"") + b64decode(notes.get(b"ARROW:schema", b""))
        zones = {name.decode() for name in re.findall(rb"[A-Z][a-z]+/[\w/+-]+", text)} & available_timezones()
        return zones.pop() if len(zones) == 1 else None

    def _workbook(self, path: Path, kind: str) -> Grid:
        wanted = self.reading.dialect.sheet
        assert not isinstance(wanted, list)
        with open_sheets(path, wanted) as (sheets, epoch):
            fitting = self._fitting(sheets, sheet_rows, lambda sheet: {"format": kind, "sheet": sheet.title})
            if len(fitting) > 1:
                names = ", ".join(sheet.title for sheet in fitting)
                raise DataError(
                    f"several sheets hold such a table ({names}); name one or more in `dialect: {{sheet: ...}}`"
                )
            found: Found = {"format": kind, "sheet": fitting[0].title}
            grid = self._rewritten(sheet_rows(fitting[0]), found, unseen_in(fitting[0]))
            others: list[PassedOver] = [
                {"what": "a sheet", "header": sheet.title, "reason": "it has no such header"}
                for sheet in sheets
                if sheet is not fitting[0] and any(map(any, _head(sheet_rows(sheet))))
            ]
        return replace(grid, serial_origin=epoch).passing_over(others)

    def _fitting(
        self,
        candidates: list[Any],
        rows_of: Callable[[Any], Iterator[Row]],
        found_of: Callable[[Any], Found],
        first_only: bool = False,
    ) -> list[Any]:
        """The sheets or delimiters under which the file has a header; else the error of the closest."""
        fitting, failures = [], []
        for candidate in candidates:
            head = _head(rows_of(candidate))
            try:
                is_genesis(head) or self._layout(head)
                fitting.append(candidate)
            except NoHeader as failure:
                failures.append((failure.columns_found, max(map(len, head), default=0), failure, candidate, head))
            except DataError:
                fitting.append(candidate)
            if fitting and first_only:
                break
        if not fitting:
            *_, closest, candidate, head = max(failures, key=lambda each: each[:2])
            self.seen.found, self.seen.head = found_of(candidate), head
            raise closest
        return fitting

    def _text(self, text: PlainText) -> Grid:
        with text.path.open(encoding="utf-8-sig") as stream:
            title = stream.readline()
        if content := hmd_content(title):
            # One HMD file holds deaths or exposures; a check later finds any cell that lacks its other half.
            if content not in self.schema.fields:
                raise DataError(f"this HMD file holds {content}, which is not what this kind of source takes")
            halved = replace(self, schema=replace(self.schema, required=(("sex", "age", content),)))
            grid = halved._rewritten(hmd_rows(title, _text_rows(text, "whitespace")), {"format": "hmd"})
            head = _head(_text_rows(text, "whitespace"))[1:]
            return grid.passing_over(other_columns(head, "Age", "^(Year|Age|Female|Male|qx)$"))
        declared = self.reading.dialect.delimiter
        with text.path.open(encoding="utf-8-sig") as stream:
            start = "".join(islice(stream, MAX_HEADER_ROW))
        candidates = [declared] if declared else [each for each in _DELIMITERS if each in start or each == "whitespace"]

        def found_with(delimiter: str) -> Found:
            return {"format": "text", "encoding": text.encoding, "delimiter": delimiter}

        delimiter = self._fitting(candidates, lambda each: _text_rows(text, each, strict=False), found_with, True)[0]
        found, head = found_with(delimiter), _head(_text_rows(text, delimiter, strict=False))
        self.seen.found, self.seen.head = found, head
        if delimiter == "whitespace" or text.has_open_quotes or is_genesis(head):
            return self._rewritten(_text_rows(text, delimiter), found)
        return Grid(text.path, self._layout(head), text.lines, found, delimiter)

    def _rewritten(self, rows: Iterator[Row], found: Found, unseen: Unseen | None = None) -> Grid:
        head = _head(rows)
        self.seen.found, self.seen.head = found, head
        if is_genesis(head):
            grid = self._rewritten(genesis_rows(chain(head, rows)), found | {"format": "genesis"})
            return grid.passing_over(other_columns(head, "[q(x)]", r"\[q\(x\)\]"))
        layout, path, count = self._layout(head), self.scratch / "grid.csv", 0
        rows = chain(head, rows)
        if unseen and (unseen.merged or unseen.without_result):
            sums = {index for part in layout.parts for name, index in part.columns.items() if name in self.schema.sums}
            rows = as_meant(rows, unseen, layout, sums)
        with path.open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            for row in rows:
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
