"""The movement table as the report prints it: a row for each item, and a column for each year."""

from dataclasses import dataclass
from typing import Literal

from tafelwerk.intake.portfolios.movement import END, START, place_of
from tafelwerk.recipe.records import MovementRecord
from tafelwerk.report.words import Words

_YEARS_SIDE_BY_SIDE = 6


@dataclass
class MovementRow:
    label: str
    is_stock: bool
    figures: list[str]


@dataclass
class MovementTable:
    title: str
    years: list[int]
    rows: list[MovementRow]
    has_withheld: bool


def movement_tables(lines: list[MovementRecord], words: Words) -> list[MovementTable]:
    """By count, and by amount where there are amounts. A long window is cut into tables that fit a page."""
    titles: dict[Literal["count", "amount"], str] = {"count": words("Movement by count")}
    if any(line["amount"] for line in lines):
        titles["amount"] = words("Movement by amount")
    years = sorted({line["year"] for line in lines})
    items = sorted({line["item"] for line in lines}, key=place_of)
    tables = []
    for weight, title in titles.items():
        figures = {(line["item"], line["year"]): line[weight] for line in lines}
        for first in range(0, len(years), _YEARS_SIDE_BY_SIDE):
            shown, rows = years[first : first + _YEARS_SIDE_BY_SIDE], []
            for item in items:
                values = [figures.get((item, year), 0) for year in shown]
                if any(value != 0 for value in values) or item in (START, END):
                    rows.append(MovementRow(words(item), item in (START, END), [words.number(v, 0) for v in values]))
            tables.append(MovementTable(title, shown, rows, None in figures.values()))
    return tables
