"""One row taken as a file's header: which of its columns hold what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tafelwerk.intake.layout.headings import ULTIMATE, Facets, facets_above, facets_of, tokens_of
from tafelwerk.intake.layout.schema import Schema
from tafelwerk.intake.summary import PassedOver
from tafelwerk.intake.vocabulary import (
    ALL_PATTERN,
    HEADERS,
    SEX_WORDS,
    USUAL_CHARACTERISTICS,
    plain,
    unit_in,
    without_units,
    word,
)
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import Reading, column_name

Row = Sequence[str]
_RESERVED = (
    *("file", "row", "row_count", "cells", "problem", "nothing_fits", "event", "report_lag", "central_exposure"),
    *("central_exposure_amount", "duration_open", "fate", "age", "duration", "exposure", "events", "origin"),
)
_SCALED = r"\b(tsd|tausend|thousands?|mio|millions?|in 1[.,]?000)\b"
NOT_USED = "the study does not use it"
_LIFE_TABLE_SYMBOLS = r"n?[plmdtea][xy]?"


@dataclass
class Part:
    """One block of values: the whole of a long table, or one sex and duration of a wide one."""

    columns: dict[str, int]
    constants: dict[str, str] = field(default_factory=dict)


class Header:
    def __init__(
        self, row: Row, above: Sequence[Row], below: Sequence[Row], schema: Schema, reading: Reading, is_stacked: bool
    ) -> None:
        self.row, self.above, self.below, self.schema, self.reading = row, above, below, schema, reading
        self.is_stacked = is_stacked
        self.doubts: list[str] = []
        self.mapped = {name: {word(each) for each in names} for name, names in reading.columns.items()}
        self.claimed = set().union(*self.mapped.values())
        self.reasons: dict[int, str] = {}
        """Why a column is not read."""

    def labels(self, column: int) -> list[str]:
        """What stands above a column, nearest first. A merged cell's text is in its first column only."""
        filled = ([cell.strip() for cell in row[: column + 1] if cell.strip()] for row in reversed(self.above))
        return [cells[-1] for cells in filled if cells]

    def _selected(self, column: int) -> bool:
        if not self.reading.select:
            return True
        texts = {word(text) for text in (self.row[column], *self.labels(column))}
        if all(word(wanted) in texts for wanted in self.reading.select):
            return True
        self.reasons[column] = "it is not under the headings in `select`"
        return False

    def _columns_named(self, name: str) -> list[int]:
        """By the mapping, else by the canonical name, else by a usual one, else by the heading above."""
        if found := [index for index, cell in enumerate(self.row) if word(cell) in self.mapped.get(name, ())]:
            return found
        spec = self.schema.fields.get(name)
        usual = [spec.headers] if spec and spec.headers else [frozenset([word(name)]), HEADERS.get(name, frozenset())]
        free = {
            index: word(without_units(cell)) for index, cell in enumerate(self.row) if word(cell) not in self.claimed
        }
        for names in (*usual, spec.last_resort if spec else ()):
            if found := [index for index, text in free.items() if text in names]:
                return found
        if not (self.is_stacked and spec and spec.measure):
            return []
        above = {index: self.labels(index)[:1] for index, text in free.items() if text}
        return [
            index for index, texts in above.items() if texts and self._measure(word(without_units(texts[0]))) == name
        ]

    def parts(self) -> list[Part]:
        named = {name: self._columns_named(name) for name in self.schema.fields if name != "duration_open"}
        for name, spec in self.schema.fields.items():
            if spec.in_place_of and named[spec.in_place_of]:
                self.reasons |= dict.fromkeys(named[name], f"the file has {spec.in_place_of}")
                named[name] = []
        measures = self.schema.measures
        shared = {name: self._only(name, found) for name, found in named.items() if found and name not in measures}
        parts = self._wide_parts(shared) if measures and "sex" in self.schema.fields else []
        if not parts:
            chosen = {name: [index for index in named[name] if self._selected(index)] for name in measures}
            parts = [Part({name: self._only(name, found) for name, found in chosen.items() if found})]
        used = {*shared.values(), *(index for part in parts for index in part.columns.values())}
        if parts[0].constants:
            self._doubt_what_is_left(parts, used)
        characteristics = self._characteristics(used, wide=bool(parts[0].constants))
        self._doubt_declared_sex(parts, "sex" in shared)
        for part in parts:
            part.columns = shared | part.columns | characteristics
            if self.reading.sex and "sex" not in part.columns:
                part.constants.setdefault("sex", self.reading.sex)
        return parts

    def _doubt_declared_sex(self, parts: list[Part], has_column: bool) -> None:
        headed = {part.constants["sex"] for part in parts if "sex" in part.constants}
        if self.reading.sex and has_column:
            self.doubts.append("`sex:` is for files without that column; to choose one sex, use a filter")
        elif self.reading.sex and headed and self.reading.sex not in headed:
            self.doubts.append(f"the headings say {min(headed)}, but `sex:` says {self.reading.sex}")

    def _only(self, name: str, found: list[int]) -> int:
        if len(found) > 1:
            listed = "; ".join(" / ".join([*reversed(self.labels(i)[:4]), self.row[i].strip()]) for i in found[:8])
            self.doubts.append(
                f"{len(found)} columns could be '{name}' ({listed}); name one with `columns: {{{name}: ...}}`, "
                "or choose by the headings above with `select: [...]`"
            )
        return found[0]

    def _facets(self, text: str) -> Facets:
        symbols = {"qx": "male", "qy": "female"}
        own, *others = (word(without_units(cell.replace("(x)", "x"))) for cell in (text, *self.row))
        if own in symbols and symbols.keys() <= set(others) and "events" not in self.schema.fields:
            return {"measure": "rate", "sex": symbols[own]}
        return facets_of(text, self._measure)

    def _measure(self, name: str) -> str | None:
        usual = {each: self.schema.fields[each].headers or HEADERS[each] for each in self.schema.measures}
        for names in (self.mapped, usual):
            for measure in self.schema.measures:
                if name in names.get(measure, ()):
                    return measure
        return None

    def _wide_columns(self, shared: dict[str, int]) -> dict[int, Facets]:
        columns = {}
        for index, cell in enumerate(self.row):
            facets = self._facets(cell)
            if index in shared.values() or not facets or facets.keys() & shared.keys() or not self._selected(index):
                continue
            for label in self.labels(index):
                further = {key: value for key, value in facets_above(label, self._measure).items() if key not in shared}
                if "duration" in facets or "duration" not in further:
                    further.pop("numbered", None)
                facets = further | facets
            if "events" not in self.schema.fields:
                facets.setdefault("measure", self.schema.measures[0])
            if "measure" in facets and not ("duration" in facets and "duration" not in self.schema.fields):
                columns[index] = facets
        return columns

    def _settle_durations(self, columns: list[Facets]) -> None:
        """Bare numbers are durations only where each sex has several, and the same."""
        by_sex: dict[str | None, set[str]] = {}
        for facets in columns:
            if "duration" in facets:
                by_sex.setdefault(facets.get("sex"), set()).add(facets["duration"])
        are_single = all(len(durations) == 1 for durations in by_sex.values())
        numbers = [int(each.rstrip("+")) for durations in by_sex.values() for each in durations - {ULTIMATE}]
        for facets in columns:
            is_numbered = facets.pop("numbered", None)
            if are_single and (is_numbered or facets.get("duration") == ULTIMATE):
                del facets["duration"]
            elif facets.get("duration") == ULTIMATE:
                facets["duration"] = f"{max(numbers) + 1}+"
            elif is_numbered and (len(set(map(frozenset, by_sex.values()))) > 1 or min(numbers) > 1):
                self.doubts.append(
                    "the numbers in the headings may or may not be durations; write them as 'duration 1'"
                )

    def _wide_parts(self, shared: dict[str, int]) -> list[Part]:
        columns = self._wide_columns(shared)
        self._settle_durations(list(columns.values()))
        candidates: dict[tuple[tuple[str, str], ...], dict[str, list[int]]] = {}
        for index, facets in columns.items():
            measure = facets.pop("measure")
            candidates.setdefault(tuple(sorted(facets.items())), {}).setdefault(measure, []).append(index)
        axes, parts = max(map(len, candidates), default=0), []
        for axis_values, measures in candidates.items() if axes else ():
            if len(axis_values) == axes:
                read = {
                    name: found
                    for name, found in measures.items()
                    if self.schema.fields[name].in_place_of not in measures
                }
                parts.append(Part({name: self._only(name, found) for name, found in read.items()}, dict(axis_values)))
                continue
            for index in (index for found in measures.values() for index in found):
                self.reasons[index] = "it is for all the other columns together"
                if any("duration" in dict(each) for each in candidates) and "duration" not in dict(axis_values):
                    self._doubt_column(index, "has no duration, unlike the others")
                elif len({dict(each).get("sex") for each in candidates if len(each) == axes}) == 1:
                    self._doubt_column(index, "has no sex, unlike the others")
        return parts

    def _doubt_what_is_left(self, parts: list[Part], used: set[int]) -> None:
        """In a wide table, a column that is not understood may be a sex or a duration that would go missing."""
        sexes = {part.constants.get("sex") for part in parts}
        is_by_sex = any("sex" in self._facets(self.row[index]) for part in parts for index in part.columns.values())
        may_lack_one = "duration" in parts[0].constants or (is_by_sex and len(sexes) == 1)
        for index, cell in enumerate(self.row):
            if index in used or index in self.reasons or word(cell) in self.claimed or not self._selected(index):
                continue
            values = [row[index] for row in self.below if index < len(row)]
            named = {SEX_WORDS[token] for token in tokens_of(cell) if token in SEX_WORDS and len(token) > 1}
            is_known = re.fullmatch(ALL_PATTERN, plain(cell)) or re.fullmatch(_LIFE_TABLE_SYMBOLS, word(cell))
            if is_by_sex and named - sexes and any(re.search(r"\d", value) for value in values):
                self._doubt_column(index, "names a sex, but is not understood")
            elif may_lack_one and not is_known and any(re.match(r"\s*0[.,]\d", value) for value in values):
                self._doubt_column(index, "holds rates too, but is not understood")

    def _doubt_column(self, index: int, cause: str) -> None:
        heading = self.row[index].strip()
        self.doubts.append(
            f"column {index + 1}, '{heading}', {cause}; name it like the others, "
            f"or set it aside with `columns: {{unused: {heading or '<a heading>'}}}`"
        )

    def _characteristics(self, used: set[int], wide: bool) -> dict[str, int]:
        names: dict[int, str] = {}
        for name in (*self.mapped, *USUAL_CHARACTERISTICS):
            if name not in self.schema.fields and (found := self._columns_named(name)):
                names.setdefault(self._only(name, found), name)
        for index, cell in enumerate(self.row):
            name = column_name(cell)
            if name and index not in used and not (wide and self._facets(cell)):
                is_taken = name in self.schema.fields or name in _RESERVED
                names.setdefault(index, f"{name}_" if is_taken else name)
        wanted = self.schema.characteristics
        kept: dict[str, int] = {}
        for index, name in names.items():
            if wanted is not None and name not in wanted:
                continue
            if name in kept and self.row[index].strip() == self.row[kept[name]].strip() and not wide:
                self.doubts.append(f"two columns are called '{self.row[index].strip()}'; rename one")
            while name in kept:
                name += "_"  # as l(x) and L(x), which differ in case alone
            kept[name] = index
        return kept

    def passed_over(self, parts: list[Part]) -> Iterator[PassedOver]:
        read = {index for part in parts for name, index in part.columns.items() if name not in self.schema.unused}
        for index, cell in enumerate(self.row):
            has_values = any(re.search(r"\w", text) for row in self.below for text in row[index : index + 1])
            if index not in read and (cell.strip() or has_values):
                reason = self.reasons.get(index, NOT_USED if cell.strip() else "it has no heading")
                yield {"what": f"column {index + 1}", "header": cell.strip(), "reason": reason}

    def mapped_but_absent(self, parts: list[Part]) -> Iterator[str]:
        present = {word(cell) for cell in self.row} | {
            word(token) for cell in self.row for token in re.split(r"[ _]", cell)
        }
        present |= {word(label) for index in range(len(self.row)) for label in self.labels(index)}
        for name, words in self.mapped.items():
            is_found = any(word(self.row[part.columns[name]]) in words for part in parts if name in part.columns)
            is_elsewhere = words & present and (parts[0].constants or name not in self.schema.fields)
            if not (is_found or is_elsewhere):
                yield name

    def missing(self, parts: list[Part], may_lack_mapped: bool) -> str | None:
        headings = ", ".join(cell.strip()[:40] for cell in self.row[:20] if cell.strip())
        for name in () if may_lack_mapped else self.mapped_but_absent(parts):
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
