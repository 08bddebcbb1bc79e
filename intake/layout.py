"""Find the header among a file's first rows, and which column holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from tafelwerk.intake.schema import Schema
from tafelwerk.intake.vocabulary import HEADERS, SEX_WORDS, plain, unit_in, without_units, word
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import Reading, column_name

MAX_HEADER_ROW = 100
MAX_COLUMNS = 1000
Row = Sequence[str]
_RESERVED = (
    *("file", "row", "row_count", "cells", "problem", "nothing_fits", "event", "report_lag", "central_exposure"),
    *("central_exposure_amount", "duration_open", "fate", "age", "duration", "exposure", "events", "origin"),
)
_SCALED = r"\b(tsd|tausend|thousands?|mio|millions?|in 1[.,]?000)\b"
_DURATION_WORDS = HEADERS["duration"] | {"d", "dur", "jahr", "year"}


@dataclass
class Part:
    """One block of values: the whole of a long table, or one sex and duration of a wide one."""

    columns: dict[str, int]
    constants: dict[str, str] = field(default_factory=dict)


@dataclass
class Layout:
    header: list[str]
    header_row: int
    rows_above_data: int
    parts: list[Part]
    units: dict[int, str]
    """The unit that a column's heading states."""


class NoHeader(DataError):
    def __init__(self, message: str, columns_found: int) -> None:
        super().__init__(message)
        self.columns_found = columns_found


def find_layout(head: Sequence[Row], schema: Schema, reading: Reading, may_lack_mapped: bool) -> Layout:
    """The first row that names all that the schema requires is the header."""
    closest = NoHeader("the file is empty", -1)
    for index, row in enumerate(head[:MAX_HEADER_ROW]):
        if len(row) > MAX_COLUMNS:
            raise DataError(f"row {index + 1}: a file is limited to {MAX_COLUMNS:,} columns")
        if not any(cell.strip() for cell in row):
            continue
        header = _Header(row, head[:index], schema, reading)
        parts = header.parts()
        if missing := header.missing(parts, may_lack_mapped):
            if (found := len(parts[0].columns)) > closest.columns_found:
                closest = NoHeader(f"row {index + 1}: {missing}", found)
            continue
        header.refuse_doubts(index + 1)
        below = head[index + 1] if index + 1 < len(head) else []
        is_data = any(re.search(r"\d", cell) or (word(cell) in SEX_WORDS and len(cell) > 1) for cell in below)
        is_units = "sex" in schema.fields and any(cell.strip() for cell in below) and not is_data
        units = header.units(parts, below if is_units else [])
        return Layout([cell.strip() for cell in row], index + 1, index + 1 + is_units, parts, units)
    raise closest


class _Header:
    def __init__(self, row: Row, above: Sequence[Row], schema: Schema, reading: Reading) -> None:
        self.row, self.above, self.schema, self.reading = row, above, schema, reading
        self.doubts: list[str] = []
        self.mapped = {name: {word(each) for each in names} for name, names in reading.columns.items()}
        self.claimed = set().union(*self.mapped.values())

    def labels(self, column: int) -> list[str]:
        """What stands above a column, nearest first. A merged cell's text is in its first column only."""
        filled = ([cell.strip() for cell in row[: column + 1] if cell.strip()] for row in reversed(self.above))
        return [cells[-1] for cells in filled if cells]

    def _selected(self, column: int) -> bool:
        texts = {word(text) for text in (self.row[column], *self.labels(column))}
        return all(word(wanted) in texts for wanted in self.reading.select)

    def _columns_named(self, name: str) -> list[int]:
        """By the mapping, else by the canonical name, else by a usual one."""
        if found := [index for index, cell in enumerate(self.row) if word(cell) in self.mapped.get(name, ())]:
            return found
        for names in ({word(name)}, HEADERS.get(name, set())):
            found = [
                index
                for index, cell in enumerate(self.row)
                if word(cell) not in self.claimed and word(without_units(cell)) in names
            ]
            if found:
                return found
        return []

    def parts(self) -> list[Part]:
        named = {name: self._columns_named(name) for name in self.schema.fields if name != "duration_open"}
        measures = self.schema.measures
        shared = {name: self._only(name, found) for name, found in named.items() if found and name not in measures}
        parts = self._wide_parts(shared) if measures and "sex" in self.schema.fields else []
        if not parts:
            chosen = {name: [index for index in named[name] if self._selected(index)] for name in measures}
            parts = [Part({name: self._only(name, found) for name, found in chosen.items() if found})]
        used = {*shared.values(), *(index for part in parts for index in part.columns.values())}
        characteristics = self._characteristics(used, wide=bool(parts[0].constants))
        for part in parts:
            part.columns = shared | part.columns | characteristics
            if self.reading.sex and "sex" not in part.columns:
                part.constants.setdefault("sex", self.reading.sex)
            elif self.reading.sex:
                self.doubts.append("`sex:` is for files without that column; to choose one sex, use a filter")
        return parts

    def _only(self, name: str, found: list[int]) -> int:
        if len(found) > 1:
            listed = "; ".join(" / ".join([*reversed(self.labels(i)[:4]), self.row[i].strip()]) for i in found[:8])
            self.doubts.append(
                f"{len(found)} columns could be '{name}' ({listed}); name one with `columns: {{{name}: ...}}`, "
                "or choose by the headings above with `select: [...]`"
            )
        return found[0]

    def _facets(self, text: str) -> dict[str, str]:
        """The sex, duration and measure that a heading names; nothing if it says anything else too."""
        facets: dict[str, str] = {}
        rest = []
        for token in re.findall(r"[^\W\d_]+|\d+ ?\+?", without_units(text)):
            if token in SEX_WORDS and "sex" not in facets:
                facets["sex"] = SEX_WORDS[token]
            else:
                rest.append(token)
        if not self._measure("".join(rest)) and len(numbers := [each for each in rest if each[0].isdigit()]) == 1:
            if not 1 <= int(numbers[0].rstrip("+ ")) <= 100 and numbers[0] != "0":
                return {}
            facets["duration"] = numbers[0]
            rest = [each for each in rest if each != numbers[0] and each not in _DURATION_WORDS]
            rest = [] if "".join(rest) in _DURATION_WORDS or rest == ["policy"] else rest
        if rest and "".join(rest) in ("qx", "qy") and {"qx", "qy"} <= {word(without_units(cell)) for cell in self.row}:
            return facets | {"measure": "rate", "sex": "male" if "".join(rest) == "qx" else "female"}
        if rest and not (measure := self._measure("".join(rest))):
            return {}
        return facets | ({"measure": measure} if rest and measure else {})

    def _measure(self, name: str) -> str | None:
        for names in (self.mapped, HEADERS):
            for measure in self.schema.measures:
                if name in names.get(measure, ()):
                    return measure
        return None

    def _wide_parts(self, shared: dict[str, int]) -> list[Part]:
        candidates: dict[tuple[tuple[str, str], ...], dict[str, list[int]]] = {}
        for index, cell in enumerate(self.row):
            if index in shared.values() or not (facets := self._facets(cell)) or not self._selected(index):
                continue
            if facets.keys() & shared.keys():
                continue
            for label in self.labels(index):
                facets = {key: value for key, value in self._facets(label).items() if key not in shared} | facets
            measure = facets.pop("measure", None) or (
                self.schema.measures[0] if "events" not in self.schema.fields else None
            )
            if measure:
                candidates.setdefault(tuple(sorted(facets.items())), {}).setdefault(measure, []).append(index)
        # A column with fewer axes than the others is a total over them.
        axes = max(map(len, candidates), default=0)
        return [
            Part({measure: self._only(measure, found) for measure, found in measures.items()}, dict(facets))
            for facets, measures in candidates.items()
            if axes and len(facets) == axes
        ]

    def _characteristics(self, used: set[int], wide: bool) -> dict[str, int]:
        names: dict[int, str] = {}
        for name in (*self.mapped, "company", "pool", "tariff", "occupation"):
            if name not in self.schema.fields and (found := self._columns_named(name)):
                names.setdefault(self._only(name, found), name)
        for index, cell in enumerate(self.row):
            name = column_name(cell)
            if name and index not in used and not (wide and self._facets(cell)):
                names.setdefault(
                    index, name + "_" * (name in self.schema.fields or name in _RESERVED or name in names.values())
                )
        wanted = self.schema.characteristics
        kept: dict[str, int] = {}
        for index, name in names.items():
            if wanted is None or name in wanted:
                if name in kept or (name.endswith("_") and name[:-1] in kept):
                    self.doubts.append(f"two columns are called '{self.row[index].strip()}'; rename one")
                kept[name] = index
        return kept

    def missing(self, parts: list[Part], may_lack_mapped: bool) -> str | None:
        present = {word(cell) for cell in self.row} | {
            word(token) for cell in self.row for token in re.split(r"[ _]", cell)
        }
        present |= {word(label) for index in range(len(self.row)) for label in self.labels(index)}
        headings = ", ".join(cell.strip()[:40] for cell in self.row[:20] if cell.strip())
        for name, words in self.mapped.items():
            is_found = any(word(self.row[part.columns[name]]) in words for part in parts if name in part.columns)
            is_elsewhere = words & present and (parts[0].constants or name not in self.schema.fields)
            if not (may_lack_mapped or is_found or is_elsewhere):
                return f"no column '{self.reading.columns[name][0]}' (mapped to '{name}') among: {headings}"
        for part in parts:
            lacking = [
                [name for name in each if name not in part.columns | part.constants] for each in self.schema.required
            ]
            if fewest := min(lacking, key=len):
                remedy = f"`columns: {{{fewest[0]}: <its header>}}`" + (
                    ", or declare `sex:`" if "sex" in fewest else ""
                )
                return f"no column for {', '.join(fewest)} among: {headings}; map it with {remedy}"
        return None

    def refuse_doubts(self, row: int) -> None:
        if self.doubts:
            raise DataError(f"row {row}: {self.doubts[0]}")

    def units(self, parts: list[Part], below: Row) -> dict[int, str]:
        units = {}
        for name, index in {(name, index) for part in parts for name, index in part.columns.items()}:
            if name not in self.schema.measures:
                continue
            headings = [self.row[index], *below[index : index + 1], *self.labels(index)]
            scaled = [text for text in headings if re.search(_SCALED, plain(text))]
            if scaled and (self.schema.fields[name].type != "rate" or not self.schema.unit):
                raise DataError(f"'{scaled[0].strip()}' suggests scaled values; deliver '{name}' unscaled")
            if self.schema.fields[name].type != "rate":
                continue
            own = unit_in(" ".join([self.row[index], *below[index : index + 1]]))
            if own and self.schema.unit not in (None, own):
                raise DataError(
                    f"column '{self.row[index].strip()}' is in {own}, but the source says `unit: {self.schema.unit}`"
                )
            if not own and not self.schema.unit and (titles := [text for text in self.labels(index) if unit_in(text)]):
                raise DataError(
                    f"the title '{titles[0]}' may give the rates' unit; "
                    f"declare `unit: {unit_in(titles[0])}` or `unit: probability`"
                )
            if unit := own or self.schema.unit:
                units[index] = unit
        return units
