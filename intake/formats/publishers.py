"""Downloads of the statistical offices, rewritten as ordinary tables. Every row keeps its number."""

import re
from collections.abc import Iterator, Sequence

from tafelwerk.intake.layout.header_search import Row
from tafelwerk.intake.summary import PassedOver
from tafelwerk.intake.vocabulary import SEX_WORDS, span, word
from tafelwerk.recipe.errors import DataError

_HMD_CONTENTS = {"deaths": "events", "exposure to risk": "exposure", "population size": "weight", "life tables": "rate"}


def is_genesis(head: Sequence[Row]) -> bool:
    return any("[q(x)]" in cell for row in head for cell in row) and any(
        re.fullmatch(r"0 (Jahre|years)", cell.strip()) for row in head for cell in row[:2]
    )


def other_columns(head: Sequence[Row], header_holds: str, kept: str) -> list[PassedOver]:
    """A download's columns that its rewriting leaves out."""
    header = next((row for row in head if any(header_holds in cell for cell in row)), [])
    return [
        {"what": f"column {number}", "header": cell.strip(), "reason": "it follows from the columns that are read"}
        for number, cell in enumerate(header, 1)
        if cell.strip() and not re.search(kept, cell)
    ]


def genesis_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """A Destatis GENESIS life table as q(x) by period and age. The sexes stand above the columns or beside the rows."""
    sexes: dict[int, str] = {}
    columns: list[int] = []
    period = sex = ""
    for row in rows:
        cells = [cell.strip() for cell in (*row, *[""] * (max(columns, default=1) + 1))]
        if not columns:
            sexes |= {index: SEX_WORDS[word(cell)] for index, cell in enumerate(row) if word(cell) in SEX_WORDS}
            columns = [index for index, cell in enumerate(row) if "[q(x)]" in cell]
            yield _genesis_header(columns, sexes) if columns else []
        elif re.fullmatch(r"\d{4}(/\d{2,4})?", cells[0]):
            period = cells[0]
            yield []
        elif not (span(cells[0 if sexes else 1]) or any(re.search(r"\d", cells[column]) for column in columns)):
            yield []
        elif sexes:
            yield [period, cells[0], *(cells[column] for column in columns)]
        else:
            sex = cells[0] or sex
            yield [period, sex, cells[1], cells[columns[0]]]


def _genesis_header(columns: list[int], sexes: dict[int, str]) -> Row:
    if not sexes and len(columns) == 1 and columns[0] > 1:
        return ["period", "sex", "age", "rate"]
    if not sexes or min(sexes) > columns[0]:
        raise DataError("the GENESIS table names no sex above q(x); download it with sexes in the columns")
    return ["period", "age", *(sexes[max(index for index in sexes if index <= column)] for column in columns)]


def hmd_content(title: str) -> str | None:
    """The canonical column that a Human Mortality Database file holds, from its first line."""
    if "Last modified" not in title or "," not in title:
        return None
    for phrase, column in _HMD_CONTENTS.items():
        if phrase in title.lower():
            return column
    raise DataError(
        "of the HMD's files, Deaths, Exposures, Population and life tables can be read; this is none of them"
    )


def hmd_rows(title: str, rows: Iterator[Row]) -> Iterator[Row]:
    """The country stands in for the company, so that a file of deaths and one of exposures are one delivery."""
    content = hmd_content(title)
    country = title.split(",")[0].strip()
    sex = re.search(r"\b(Males|Females)\b", title)
    kept: list[int] = []
    for row in rows:
        if not kept and list(row[:2]) == ["Year", "Age"]:
            kept = [index for index, name in enumerate(row) if name in ("Year", "Age", "Female", "Male", "qx")]
            names = [f"{content} {row[index]}" if row[index] in ("Female", "Male") else row[index] for index in kept]
            # In an abridged life table, qx is the probability over the whole age band.
            header = ["company", *(name.replace("qx", "nqx") for name in names)]
            yield [*header, "sex"] if content == "rate" else header
        elif kept and row:
            cells = [country, *(row[index] for index in kept if index < len(row))]
            if content == "rate":
                cells.append(sex[1] if sex else "unisex")
            yield cells
        else:
            yield []
