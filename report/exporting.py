"""A release's rates for spreadsheets and for actuarial software."""

import io
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves, split_curves
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.valuation.life_tables import life_tables
from tafelwerk.release.lineage import Lineage
from tafelwerk.release.longevity import is_another_decrement
from tafelwerk.release.publish import csv_text
from tafelwerk.report.charts import curve_name
from tafelwerk.report.words import Words

ORDERS = ("second_order", "first_order")
_MOST_SHEET_LETTERS = 31
_CONTROL_CHARACTERS = dict.fromkeys(set(range(32)) - {9, 10, 13}, " ")


def german_csv(rates: pd.DataFrame, lineage: Lineage) -> bytes:
    """As German Excel opens it on a double click."""
    labels = {name: " and ".join(table["data"]) for name, table in lineage["tables"].items()}
    labelled = rates.assign(data=rates["table_name"].map(labels)) if rates["table_name"].map(labels).any() else rates
    return csv_text(labelled, ";", ",", "\r\n").encode("utf-8-sig")


def _description(lineage: Lineage, table: str) -> str:
    words, own = Words(lineage["language"]), lineage["tables"][table]
    parts = [
        own["title"],
        words("Study {study}, release {version}", study=lineage["study"], version=lineage["version"]),
    ]
    labels = [words(f"This rests on {label} data.") for label in own["data"]]
    return " ".join([". ".join(filter(None, parts)) + ".", *labels]).translate(_CONTROL_CHARACTERS)


def workbook(rates: pd.DataFrame, lineage: Lineage, interest: float | None = None) -> bytes:
    """A sheet for each table: ages down, and a column for each order, sex and duration or birth year.

    With an `interest`, each is followed by a sheet of its life tables.
    """
    import openpyxl
    from openpyxl.styles import Alignment, Font

    book, words = openpyxl.Workbook(), Words(lineage["language"])
    book.remove(book.active)
    for number, (name, rows) in enumerate(rates.groupby("table_name", sort=False), 1):
        sheet = book.create_sheet(name if len(name) <= _MOST_SHEET_LETTERS else f"{name[:26]}~{number}")
        curves = split_curves(rows)
        columns = {
            (order, curve): frame[order]
            for order in ORDERS
            for curve, frame in curves.items()
            if frame[order].notna().any()
        }
        sheet.append([_description(lineage, name)])
        sheet.append([None, *(words(order.replace("_", " ")) for order, _ in columns)])
        sheet.append(
            [
                words("Age"),
                *(" ".join(filter(None, (words(curve.sex), curve_name(curve, curves, words)))) for _, curve in columns),
            ]
        )
        for row in pd.concat(columns.values(), axis=1).sort_index().itertuples():
            sheet.append([None if pd.isna(value) else value for value in row])
        places = max(
            len(np.format_float_positional(each, 9, trim="-")) - 2 for each in rows[list(ORDERS)].stack().dropna()
        )
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, str):
                cell.data_type, cell.font = "s", Font(bold=True)  # never a formula, whatever it starts with
                cell.alignment = Alignment(horizontal="right", wrap_text=True) if cell.row > 1 else Alignment()
            elif cell.column > 1:
                cell.number_format = "0." + "0" * max(places, 1)
        for cell in sheet[3][1:]:
            sheet.column_dimensions[cell.column_letter].width = 14
        sheet.freeze_panes = "B4"
        if interest is not None:
            title = f"{name} lx" if len(name) <= _MOST_SHEET_LETTERS - 3 else f"{name[:23]}~{number} lx"
            table = _life_tables_of(rows, interest)
            table = table.drop(columns="life_expectancy") if is_another_decrement(lineage, name) else table
            _write_life_tables(book.create_sheet(title), table, _description(lineage, name), interest, words)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _life_tables_of(rates: pd.DataFrame, interest: float) -> pd.DataFrame:
    """One below the other, so that a lookup or a filter finds any of them."""
    parts = [
        life_tables(split_curves(rates.dropna(subset=order).rename(columns={order: "rate"})), interest).assign(
            order=order
        )
        for order in ORDERS
        if rates[order].notna().any()
    ]
    return pd.concat(parts).pipe(lambda rows: rows[["order", *rows.columns[:-1]]])


def _write_life_tables(sheet: Any, table: pd.DataFrame, description: str, interest: float, words: Words) -> None:
    table = table.assign(order=table["order"].str.replace("_", " ").map(words), sex=table["sex"].map(words))
    sheet.append([description])
    sheet["A1"].data_type = "s"
    sheet.append([words("Interest"), interest])
    sheet.append([words("Order") if name == "order" else words.heading(name) for name in table])
    for row in table.astype(object).itertuples(index=False):
        sheet.append([None if pd.isna(value) else value for value in row])
    for cell in sheet[3]:
        sheet.column_dimensions[cell.column_letter].width = 16
    sheet.freeze_panes = "A4"


def _add(parent: Element, tag: str, text: Any = None, **attributes: Any) -> Element:
    element = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    element.text = None if text is None else str(text)
    return element


def _table(root: Element, description: str, axes: dict[str, tuple[int, int]]) -> Element:
    meta = _add(table := _add(root, "Table"), "MetaData")
    _add(meta, "ScalingFactor", 0)
    _add(meta, "DataType", "Floating Point", tc=2)
    _add(meta, "Nation", "Unknown", tc=0)
    _add(meta, "TableDescription", description)
    for name, (first, last) in axes.items():
        axis = _add(meta, "AxisDef", id=name)
        _add(axis, "ScaleType", "Age" if name == "Age" else "Ordinal Date", tc=3 if name == "Age" else 2)
        for tag, value in (("AxisName", name), ("MinScaleValue", first), ("MaxScaleValue", last), ("Increment", 1)):
            _add(axis, tag, value)
    return _add(table, "Values")


def _values(parent: Element, rates: pd.Series) -> None:
    axis = _add(parent, "Axis")
    for key, rate in rates.items():
        _add(axis, "Y", np.format_float_positional(rate, trim="-"), t=key)


def _xtbml(name: str, description: str, by_duration: list[pd.Series], lineage: Lineage) -> bytes:
    """Select rates go by entry age, as the format has it; the last duration is the ultimate table."""
    about = _add(root := Element("XTbML"), "ContentClassification")
    facts = {
        "TableIdentity": 0,
        "ProviderDomain": "unknown",
        "ProviderName": lineage["study"],
        "TableReference": description,
    }
    for tag, text in facts.items():
        _add(about, tag, text)
    _add(about, "ContentType", "Unknown", tc=0)
    for tag, text in (
        ("TableName", name),
        ("TableDescription", description),
        ("Comments", "Exported by Tafelwerk"),
        ("KeyWord", "Select" if by_duration[1:] else "Aggregate"),
    ):
        _add(about, tag, text)
    *select, ultimate = by_duration
    if select:
        grid = pd.DataFrame(
            {elapsed + 1: rates.set_axis(rates.index - elapsed) for elapsed, rates in enumerate(select)}
        ).sort_index()
        values = _table(root, f"{name}, select", {"Age": (grid.index[0], grid.index[-1]), "Duration": (1, len(select))})
        for entry_age, rates in grid.iterrows():
            _values(_add(values, "Axis", t=entry_age), rates.dropna())
    _values(
        _table(root, f"{name}, ultimate" if select else name, {"Age": (ultimate.index[0], ultimate.index[-1])}),
        ultimate,
    )
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True)


def xtbml_files(rates: pd.DataFrame, lineage: Lineage) -> dict[str, bytes]:
    """A file holds one table, order, sex and birth year."""
    files = {}
    for table, rows in rates.groupby("table_name", sort=False):
        for order in ORDERS:
            curves: Curves = split_curves(rows.dropna(subset=order))
            for own in dict.fromkeys(Curve(curve.sex, None, curve.birth_year) for curve in curves):
                name = "_".join(map(str, filter(None, (table, own.sex, own.birth_year, order))))
                by_duration = [frame[order] for curve, frame in curves.items() if curve._replace(duration=None) == own]
                if f"{name}.xml" in files:
                    raise StudyError(
                        f"two tables would share the file {name}.xml; export them one at a time with --table"
                    )
                files[f"{name}.xml"] = _xtbml(name, _description(lineage, table), by_duration, lineage)
    return files
