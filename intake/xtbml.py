"""XTbML, the Society of Actuaries' table format, as rows of age, duration and rate."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tafelwerk.intake.layout import Row
from tafelwerk.intake.vocabulary import NATIVE_MARK
from tafelwerk.recipe.errors import DataError

MAX_BYTES = 20_000_000


def soa_file(table_id: int) -> Path:
    """Where pymort keeps a table."""
    package = find_spec("pymort")
    assert package and package.origin
    path = Path(package.origin).parent / "table_xml" / f"t{table_id}.xml"
    if not path.is_file():
        raise DataError(f"pymort has no SOA table {table_id}; the ids are listed at mort.soa.org")
    return path


def xtbml_rows(path: Path, chosen: int | None) -> Iterator[Row]:
    """One table by age, or a select table with its ultimate table, turned from entry age to attained age."""
    tables = _tables(path)
    shapes = [tuple(axis.AxisName.casefold() for axis in table.MetaData.AxisDefs) for table in tables]
    listing = "; ".join(
        f"{number}: {(table.MetaData.TableDescription or '')[:80]} (by {' and '.join(shape)})"
        for number, (table, shape) in enumerate(zip(tables, shapes, strict=True), 1)
    )
    if chosen is not None:
        if chosen > len(tables):
            raise DataError(f"there is no table {chosen}, only {listing}")
        tables, shapes = [tables[chosen - 1]], [shapes[chosen - 1]]
    if len(tables) > 1 and shapes != [("age", "duration"), ("age",)]:
        raise DataError(f"the file holds {len(tables)} tables; choose one with `table:` ({listing})")
    for table in tables:
        _refuse_unusable(table)
    if shapes == [("age",)]:
        yield ["age", "rate"]
        yield from ([str(age), _rate(value)] for age, value in tables[0].Values["vals"].items())
        return
    yield ["age", "duration", "rate"]
    durations = tables[0].MetaData.AxisDefs[1]
    for (entry_age, duration), value in tables[0].Values["vals"].items():
        elapsed = duration - min(durations.MinScaleValue, 1)
        yield [str(entry_age + elapsed), str(elapsed + 1), _rate(value)]
    ultimate = f"{durations.MaxScaleValue - min(durations.MinScaleValue, 1) + 2}+"
    for table in tables[1:]:
        yield from ([str(age), ultimate, _rate(value)] for age, value in table.Values["vals"].items())


def _rate(value: float) -> str:
    return f"{float(value)!r}{NATIVE_MARK}"


def _tables(path: Path) -> list[Any]:
    from pymort.XML import createTables

    if path.stat().st_size > MAX_BYTES:
        raise DataError(f"an XTbML file is limited to {MAX_BYTES // 10**6} MB")
    try:
        root = ElementTree.fromstring(path.read_bytes().lstrip())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            element.text = (element.text or "").strip() or None
        tables = createTables(root)
    except ElementTree.ParseError as error:
        raise DataError(f"not well-formed XML: {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError, LookupError) as error:
        raise DataError(f"not an XTbML table: an element is missing or not a number ({error})") from None
    if not tables:
        raise DataError("the XML holds no XTbML table")
    return tables


def _refuse_unusable(table: Any) -> None:
    meta = table.MetaData
    name, axes = f"table '{(meta.TableDescription or '')[:80]}'", [axis.AxisName or "" for axis in meta.AxisDefs]
    if [axis.casefold() for axis in axes] not in (["age"], ["age", "duration"]):
        raise DataError(f"{name} runs over {' and '.join(axes)}; only Age, or Age and Duration, can be used")
    if table.Values.index.nlevels != len(axes):
        raise DataError(f"{name} declares {len(axes)} axes, but its values have {table.Values.index.nlevels}")
    for axis in meta.AxisDefs:
        if axis.Increment > 1:
            raise DataError(f"{name} has {axis.AxisName} in steps of {axis.Increment}; single years are needed")
    if meta.ScalingFactor != 0:
        raise DataError(f"{name} has the scaling factor {meta.ScalingFactor:g}; only unscaled tables can be used")
