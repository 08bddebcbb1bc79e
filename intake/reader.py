"""The one reader: from a grid to the DuckDB view `parsed`, and an account of every row that is not in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from tafelwerk import sql
from tafelwerk.intake.formats.grid import Grid
from tafelwerk.intake.layout import dialect
from tafelwerk.intake.layout.dates import DateStyle, date_styles, zone_of
from tafelwerk.intake.layout.header_search import Part
from tafelwerk.intake.layout.schema import MONEY, TEXT, Field, Schema
from tafelwerk.intake.summary import Content, Found, Profile
from tafelwerk.intake.vocabulary import SEX_WORDS, TOTAL_PATTERN, TOTAL_WORDS, code_word, is_error_value, word
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import Dialect

MAX_CODES = 2000
MAX_FOOTER_ROWS = 100
_SKIPPED_AS = {"total": "a total", "header": "the header again", "note": "a note"}
_NUMBERS = ("sum", "money", "number", "rate")
_NATIVE_NUMBER = r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL.*"


@dataclass
class _Column:
    """A canonical column of one part, with all that `parsed.sql` needs to compute it."""

    name: str
    spec: Field
    column: str | None
    header: str = ""
    constant: Any = None
    native: str | None = None
    unit: str | None = None
    codes: dict[Any, list[str]] | None = None
    decimal: str | None = None
    is_plain: bool = False
    """Whether every value is a number as SQL spells it, and means that number. A cast then reads the column."""
    dates: DateStyle = field(default_factory=DateStyle)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.spec, name)


@dataclass
class Outcome:
    """What reading the rows has given."""

    counts: "RowCounts"
    profile: Profile
    warnings: list[Message] = field(default_factory=list)
    content: Content = field(default_factory=lambda: Content())


@dataclass
class RowCounts:
    """A row of a wide table counts once for each of its parts."""

    read: int
    rejected: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    """Rows below the header that are no data: empty, total, header, note."""


class Reader:
    def __init__(
        self,
        connection: sql.Connection,
        grid: Grid,
        schema: Schema,
        declared: Dialect,
        meanings: Mapping[str, Mapping[str, str]] | None = None,
        is_held: bool = False,
        last_day: date | None = None,
    ) -> None:
        """`meanings` are the study's `codes`. Unless the grid `is_held` in a table, every pass streams the file."""
        self.connection, self.grid, self.schema, self.declared = connection, grid, schema, declared
        self.meanings, self.is_held, self.last_day = meanings or {}, is_held, last_day
        self.columns = [f"c{index}" for index in range(len(grid.layout.header))]
        self.parts = [self._columns_of(part) for part in grid.layout.parts]
        self.found: Found = {**grid.found, "header_row": grid.layout.header_row}
        self.passed_over = list(grid.layout.passed_over)
        self.spellings: dict[str, dict[str, int]] = {}
        """For each coded column, its values with their number of rows."""
        sql.run(connection, "reading/grid", grid=grid, columns=self.columns, is_held=is_held)
        self._detect([column for part in self.parts for column in part if column.column])

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(column.name for part in self.parts for column in part))

    @property
    def keys(self) -> list[str]:
        """The columns that a rejected row keeps, for the filters."""
        return [column.name for column in self.parts[0] if not column.measure and column.type not in ("id", "date")]

    def codes(self, name: str) -> dict[Any, list[str]]:
        """The spellings that were found for each code of a column."""
        return next(column.codes or {} for column in self.parts[0] if column.name == name)

    def is_stored_whole(self, name: str) -> bool:
        """Whether the file itself types a column as whole numbers."""
        return any(column.name == name and "INT" in (column.native or "") for column in self.parts[0])

    def parse(self, numbered: bool) -> None:
        """Define the view `parsed`: the canonical columns and `problem`, with `row` if numbered."""
        header = self.grid.layout.header
        last_named = max(index for index, cell in enumerate(header) if cell)
        sql.run(
            self.connection,
            "reading/parsed",
            grid=self.grid,
            parts=self.parts,
            columns=self.columns,
            unnamed=self.columns[last_named + 1 :] if self.grid.delimiter else [],
            numbered=numbered,
            is_held=self.is_held,
            has_sums=self._has_sums(),
            has_subtotals=bool(self.schema.measures),
            total_words=TOTAL_WORDS,
        )

    def _has_sums(self) -> bool:
        """If so, its totals are found by `subtotals`, which checks them."""
        return bool(self.schema.sums) and "age" in self.schema.fields

    def all_rows(self) -> int:
        return (self.grid.rows - self.grid.layout.rows_above_data) * len(self.parts)

    def account(self, relation: str, rejected_file: Path) -> RowCounts:
        """Sort the rows with a problem into no data and rejected, and write the rejected ones to a Parquet file."""
        sql.run(
            self.connection,
            "reading/misfits",
            relation=relation,
            header_words=[" ".join(cell.lower().split()) for cell in self.grid.layout.header if cell],
            has_subtotals=bool(self.schema.measures),
            has_sums=self._has_sums(),
            total_pattern=TOTAL_PATTERN,
            keys={name: self.grid.layout.parts[0].columns.get(name) for name in self.keys},
        )
        footer = self.grid.rows + 1
        last_rows = sql.rows(
            self.connection, "reading/last_misfits", after=footer - MAX_FOOTER_ROWS, parts=len(self.parts)
        )
        for row in last_rows:
            if row["row"] != footer - 1 or not (row["skipped"] or (row["nothing_fits"] and _is_prose(row["content"]))):
                break
            footer -= 1
        found = sql.run(
            self.connection, "reading/settle_misfits", first_footer_row=footer, path=rejected_file
        ).fetchall()
        kinds = {kind: count for kind, count, _ in found}
        for kind, count, first_rows in (each for each in found if each[0] in _SKIPPED_AS):
            rows = ", ".join(map(str, first_rows)) + (" and more" if count > len(first_rows) * len(self.parts) else "")
            self.passed_over.append(
                {
                    "what": f"rows {rows}" if len(first_rows) > 1 else f"row {rows}",
                    "header": "",
                    "reason": _SKIPPED_AS[kind],
                }
            )
        rejected = kinds.pop("rejected", 0)
        return RowCounts(self.all_rows() - sum(kinds.values()), rejected, kinds)

    def _columns_of(self, part: Part) -> list[_Column]:
        columns = []
        for name in dict.fromkeys([*self.schema.fields, *part.columns]):
            spec = self.schema.fields.get(name, MONEY if name in self.schema.numeric else TEXT)
            origin = name if name in part.columns else spec.read_from or name
            if name in self.schema.unused:
                continue
            if origin in part.constants:
                assert spec.decode
                if (constant := spec.decode(part.constants[origin], "")) is None:
                    raise DataError(f"the heading '{part.constants[origin]}' is not {spec.expected}")
                columns.append(_Column(name, spec, None, constant=constant))
            elif (index := part.columns.get(origin)) is not None:
                header, unit = self.grid.layout.header[index], self.grid.layout.units.get(index)
                columns.append(_Column(name, spec, f"c{index}", header, native=self._native(spec, index), unit=unit))
        return columns

    def _native(self, spec: Field, index: int) -> str | None:
        """The Parquet type of a column that needs no parsing."""
        if not self.grid.types:
            return None
        stored = self.grid.types[index]
        if spec.type == "date":
            return stored if stored.startswith(("DATE", "TIMESTAMP")) else None
        return stored if spec.type in (*_NUMBERS, "id") and re.fullmatch(_NATIVE_NUMBER, stored) else None

    def _detect(self, read: list[_Column]) -> None:
        for column in read:
            if column.name in self.meanings and not (column.decode or column.type == "text"):
                raise StudyError(f"`codes` are for words and characteristics, which {column.name} is not")
        columns = [column for column in read if not column.native]
        coded = [column for column in columns if column.decode or column.name in self.meanings]
        numbers = [column for column in columns if column.type in _NUMBERS]
        dates = [column for column in columns if column.type == "date"]
        if profiled := sorted({str(column.column) for column in coded + numbers + dates}):
            sql.run(self.connection, "reading/distinct_values", columns=profiled)
        for column in coded:
            self._decode(column)
        if numbers:
            evidence = self._evidence("reading/number_evidence", numbers)
            marks = dialect.decide(dialect.DECIMAL, evidence, self.declared.decimal, self._locate)
            for column in numbers:
                column.decimal, seen = marks.get(str(column.column)), evidence.get(str(column.column))
                column.is_plain = not seen or bool(seen["only_digits" if column.decimal == "," else "only_points"])
        if dates:
            self._detect_dates(dates)
        for column in read:
            if (column.native or "").startswith("TIMESTAMP"):
                self._detect_zone(column)
        distinct = {(each.name, each.column): each for each in read}.values()
        self.found["columns"] = [
            self._describe(column)
            for column in distinct
            if not (column.read_from and column.name not in self.grid.layout.parts[0].columns)
        ]

    def _describe(self, column: _Column) -> dict[str, str]:
        part = next(part for part, own in zip(self.grid.layout.parts, self.parts, strict=True) if column in own)
        found = {"decimal": column.decimal, "unit": column.unit, **(part.constants if column.measure else {})}
        if column.type == "date":
            found |= {"timezone": column.dates.timezone} if column.native else {"dates": str(column.dates)}
        return {"column": column.name, "header": column.header} | {key: text for key, text in found.items() if text}

    def _detect_dates(self, dates: list[_Column]) -> None:
        evidence, names = (
            self._evidence("reading/date_evidence", dates),
            {str(each.column): each.name for each in dates},
        )
        styles = date_styles(evidence, names, self.declared, self.grid.serial_origin, self.last_day, self._locate)
        for column in dates:
            column.dates = styles.get(str(column.column), column.dates)
        if not all(column.dates.all_plain for column in dates):
            sql.run(self.connection, "reading/date_macro")

    def _detect_zone(self, column: _Column) -> None:
        is_zoned = "ZONE" in (column.native or "")
        (seen,) = sql.rows(self.connection, "reading/instant_evidence", column=column.column, is_zoned=is_zoned)
        known = self.declared.timezone or (self.grid.timezone if is_zoned else None)
        zone = zone_of(str(column.column), seen["local_midnight"], known, self._locate)
        column.dates = DateStyle(timezone=zone if is_zoned or seen["local_midnight"] else None)

    def _decode(self, column: _Column) -> None:
        values = sql.run(self.connection, "reading/spellings", column=column.column, limit=MAX_CODES + 1).fetchall()
        if len(values) > MAX_CODES:
            raise DataError(
                f"column '{column.header}' has over {MAX_CODES:,} different values, so it cannot be the {column.name}"
            )
        declared = self.meanings.get(column.name) or self.meanings.get(column.read_from, {})
        meanings = {code_word(code): meaning for code, meaning in declared.items()}
        column.codes, self.spellings[column.name] = {}, dict(sorted(values))
        for value in self.spellings[column.name]:
            if is_error_value(value):
                continue
            meant = meanings.get(code_word(value))
            code = column.decode(value if meant is None else meant, column.header) if column.decode else meant
            if code is not None:
                column.codes.setdefault(code, []).append(value)
        plain = [code for code, spellings in column.codes.items() if spellings == [str(code)]]
        column.is_plain = column.type == "whole" and len(plain) == len(values)

    def _evidence(self, template: str, columns: list[_Column]) -> dialect.Evidence:
        found = sql.rows(self.connection, template, columns=[column.column for column in columns])
        return {row["field"]: row for row in sorted(found, key=lambda row: int(row["field"][1:]))}

    def _locate(self, column: str, value: str) -> str:
        offset = self.grid.layout.rows_above_data
        row = sql.rows(self.connection, "reading/first_row_with", column=column, value=value, offset=offset)[0]["row"]
        return f"row {row}: {self.grid.layout.header[int(column[1:])]} '{value.strip()}'"


def _is_prose(content: str) -> bool:
    """A footer is words. A cut-off row, or one with another delimiter, is not."""
    fields = re.split(r"[;,\t|]", content)
    if len(fields) > 1 and any(word(each) in SEX_WORDS for each in fields):
        return False
    tokens = content.split()
    if any(word(token) in SEX_WORDS for token in tokens) and sum(token[0].isdigit() for token in tokens) > 1:
        return False
    return bool(re.search(r"[^\W\d]{3}[^|]*[ :][^|]|^[©*(]|^\d\)", content))
