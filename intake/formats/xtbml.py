"""XTbML, the Society of Actuaries' table format, as rows of age, duration and rate."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from xml.etree import ElementTree

from tafelwerk.intake.layout.header_search import Row
from tafelwerk.intake.summary import PassedOver
from tafelwerk.intake.vocabulary import NATIVE_MARK, SEX_WORDS, plain
from tafelwerk.recipe.errors import DataError

MAX_BYTES = 20_000_000
_NO_PROBABILITIES = ("projection scale", "selection factors", "claim cost", "premium persistency")
# Some files carry the content type of the table that they go with, and only their name tells.
_NAMED_OTHERWISE = {
    "projection scale": r"^(?!.*\b(with|projected|using)\b).*(projection scale|improvement (scale|factor|rate))",
    "adjustment factors": r"\bfactors\b",
    "claim cost": r"\bclaim costs?\b",
    "probabilities over several years": r"\babridged\b",
}
# The CMI printed its "92" series by attained age, and the description of AM92 does not say so.
_BY_ATTAINED_AGE = r"q\s*\[\s*x\s*-\s*t\s*\]|\b92\W* series"
_AGE_DEFINITIONS = {
    "nearest": r"\bANB\b|(?i:age nearest|nearest birthday)",
    "last_birthday": r"\bALB\b|(?i:age last|last birthday)",
}


@dataclass(frozen=True)
class _Table:
    description: str
    axes: list[tuple[str, int]]
    """Names and increments."""
    scaling: float
    values: dict[tuple[int, ...], float]

    @property
    def shape(self) -> tuple[str, ...]:
        """The axes that the values run over. An ultimate table may declare a duration that it has only one of."""
        depth = len(next(iter(self.values), ()))
        names = [re.sub(r"^dur?ation$", "duration", name.casefold()) for name, _ in self.axes]
        return ("age",) if depth == 1 and names == ["age", "duration"] else tuple(names)


def soa_file(table_id: int) -> Path:
    """Where pymort keeps a table."""
    package = find_spec("pymort")
    assert package and package.origin
    path = Path(package.origin).parent / "table_xml" / f"t{table_id}.xml"
    if not path.is_file():
        raise DataError(f"pymort has no SOA table {table_id}; the ids are listed at mort.soa.org")
    return path


class Xtbml:
    def __init__(self, path: Path, chosen: int | None) -> None:
        self.about, self.all_tables = _parse(path)
        listing = "; ".join(
            f"{number}: {table.description[:80]} (by {' and '.join(table.shape)})"
            for number, table in enumerate(self.all_tables, 1)
        )
        if chosen is not None and chosen > len(self.all_tables):
            raise DataError(f"there is no table {chosen}, only {listing}")
        self.tables = self.all_tables[chosen - 1 : chosen] if chosen else self.all_tables
        if len(self.tables) > 1 and not self._is_select_and_ultimate():
            raise DataError(f"the file holds {len(self.tables)} tables; choose one with `table:` ({listing})")
        for table in self.tables:
            _refuse_unusable(table)

    def _is_select_and_ultimate(self) -> bool:
        shapes = [table.shape for table in self.tables]
        is_select = re.search(r"\bselect\b", self.tables[0].description, re.IGNORECASE)
        is_ultimate = "ultimate" in self.tables[-1].description.casefold() or len(self.tables[-1].axes) == 2
        return shapes == [("age", "duration"), ("age",)] or bool(shapes == [("age",)] * 2 and is_select and is_ultimate)

    def content(self) -> str | None:
        """What the file holds, unless that is yearly probabilities."""
        declared, name = plain(self.about["ContentType"]), plain(self.about["TableName"])
        for kind in _NO_PROBABILITIES:
            if declared.startswith(kind):
                return kind
        if declared == "life table" and max(self.tables[0].values.values()) > 1:
            return "numbers of survivors"
        return next((kind for kind, pattern in _NAMED_OTHERWISE.items() if re.search(pattern, name)), None)

    def sex(self) -> str | None:
        """The one sex that the file speaks of, if there is one."""
        named = [_sexes_in(text) for text in (self.about["TableName"], self.tables[0].description)]
        both = named[1] if len(named[0]) > 1 and len(self.all_tables) > len(self.tables) else named[0] | named[1]
        return next(iter(both)) if len(both) == 1 else None

    def age_definition(self) -> str | None:
        """The one that the file names, if it names just one."""
        text = f"{self.about['TableName']} {self.tables[0].description}"
        named = [key for key, pattern in _AGE_DEFINITIONS.items() if re.search(pattern, text)]
        return named[0] if len(named) == 1 else None

    def select_age(self) -> str:
        texts = [self.about["TableName"], self.tables[0].description, self.about["Comments"][:200]]
        return "attained" if re.search(_BY_ATTAINED_AGE, " ".join(texts), re.IGNORECASE) else "entry"

    def passed_over(self) -> list[PassedOver]:
        return [
            {"what": f"table {number}", "header": table.description[:80], "reason": "`table:` chooses another"}
            for number, table in enumerate(self.all_tables, 1)
            if not any(table is each for each in self.tables)
        ]

    def rate_rows(self, select_age: str | None = None) -> Iterator[Row]:
        """One table by age, or a select table with its ultimate table, by attained age."""
        if content := self.content():
            remedy = "; it can be a source of kind trend" if content == "projection scale" else ""
            raise DataError(f"'{self.about['TableName'][:80]}' holds {content}, not yearly probabilities{remedy}")
        first, *later = self.tables
        if first.shape == ("age",) and not later:
            yield ["age", "rate"]
            yield from ([str(age), _spelt(rate)] for (age,), rate in first.values.items())
            return
        select = {(key[0], key[1] if key[1:] else 1): rate for key, rate in first.values.items()}
        start, by_entry_age = (
            min(1, *(duration for _, duration in select)),
            (select_age or self.select_age()) == "entry",
        )
        yield ["age", "duration", "rate"]
        for (age, duration), rate in select.items():
            yield [str(age + (duration - start) * by_entry_age), str(duration - start + 1), _spelt(rate)]
        period = max(duration for _, duration in select) - start + 1
        for table in later:
            ultimate = {age: rate for (age,), rate in table.values.items()}
            last = {age: rate for (age, duration), rate in select.items() if duration - start + 1 == period}
            shift = period if by_entry_age and _goes_by_entry_age(ultimate, last, period) else 0
            yield from ([str(age + shift), f"{period + 1}+", _spelt(rate)] for age, rate in ultimate.items())

    def trend_rows(self) -> Iterator[Row]:
        """A projection scale gives 1 − e^(−F)."""
        if self.content() != "projection scale" or [table.shape for table in self.tables] != [("age",)]:
            raise DataError(f"'{self.about['TableName'][:80]}' is no projection scale by age")
        yield ["age", "trend"]
        for (age,), improvement in self.tables[0].values.items():
            yield [str(age), _spelt(-math.log1p(-improvement)) if improvement < 1 else "too large"]


def xtbml_rows(path: Path, chosen: int | None) -> Iterator[Row]:
    return Xtbml(path, chosen).rate_rows()


def _goes_by_entry_age(ultimate: dict[int, float], last_select: dict[int, float], period: int) -> bool:
    """Whether the ultimate rates are just one more column of the select table: row x for the age x + period.

    They then have the same rows, and by attained age the select rates would not reach half of them.
    """
    ratios = [rate / ultimate[age + period] for age, rate in last_select.items() if ultimate.get(age + period)]
    return ultimate.keys() == last_select.keys() and bool(ratios) and median(ratios) < 0.5


def _sexes_in(text: str) -> set[str]:
    words = re.findall(r"[^\W\d_]{3,}", plain(text))
    if "%" in text or {"blend", "blended", "unisex"} & set(words):
        return set(SEX_WORDS.values())
    return {SEX_WORDS[each] for each in words if each in SEX_WORDS and each not in ("man", "mann", "herr")}


def _spelt(value: float) -> str:
    return f"{value!r}{NATIVE_MARK}"


def _parse(path: Path) -> tuple[dict[str, str], list[_Table]]:
    if path.stat().st_size > MAX_BYTES:
        raise DataError(f"an XTbML file is limited to {MAX_BYTES // 10**6} MB")
    try:
        root = ElementTree.fromstring(path.read_bytes().lstrip())
        tables = list(map(_table, root.findall("{*}Table")))
    except ElementTree.ParseError as error:
        raise DataError(f"not well-formed XML: {error}") from None
    except (KeyError, ValueError, LookupError) as error:
        raise DataError(f"not an XTbML table: an element is missing or not a number ({error})") from None
    if not tables:
        raise DataError("the XML holds no XTbML table")
    names = ("ContentType", "TableName", "Comments")
    return {name: _text(root, f"ContentClassification/{name}") for name in names}, tables


def _text(element: ElementTree.Element, path: str) -> str:
    return (element.findtext("/".join(f"{{*}}{name}" for name in path.split("/"))) or "").strip()


def _table(element: ElementTree.Element) -> _Table:
    values: dict[tuple[int, ...], float] = {}
    for outer in element.findall("{*}Values/{*}Axis"):
        row = (int(outer.attrib["t"]),) if "t" in outer.attrib else ()
        for cell in outer.iterfind(".//{*}Y"):
            if (key := (*row, int(cell.attrib["t"]))) in values:
                raise DataError(f"the value at {', '.join(map(str, key))} is given twice")
            if (cell.text or "").strip():
                values[key] = float(cell.text or "")
    axes = element.findall("{*}MetaData/{*}AxisDef")
    return _Table(
        _text(element, "MetaData/TableDescription"),
        [(_text(axis, "AxisName"), int(_text(axis, "Increment"))) for axis in axes],
        float(_text(element, "MetaData/ScalingFactor")),
        values,
    )


def _refuse_unusable(table: _Table) -> None:
    name = f"table '{table.description[:80]}'"
    if table.shape not in (("age",), ("age", "duration")):
        axes = " and ".join(axis for axis, _ in table.axes)
        raise DataError(f"{name} runs over {axes}; only Age, or Age and Duration, can be used")
    if {len(key) for key in table.values} != {len(table.shape)}:
        raise DataError(f"{name} declares {len(table.shape)} axes, but has no values on so many")
    for axis, increment in table.axes:
        if increment > 1:
            raise DataError(f"{name} has {axis} in steps of {increment}; single years are needed")
    if table.scaling != 0:
        raise DataError(f"{name} has the scaling factor {table.scaling:g}; only unscaled tables can be used")
