"""Downloads of the statistical offices, rewritten as ordinary tables. Every row keeps its number."""

import re
from collections.abc import Iterator, Sequence

from tafelwerk.intake.layout import Row
from tafelwerk.intake.vocabulary import SEX_WORDS, span, word
from tafelwerk.recipe.errors import DataError

_HMD_CONTENTS = {"deaths": "events", "exposure to risk": "exposure", "population size": "weight", "life tables": "rate"}


def is_genesis(head: Sequence[Row]) -> bool:
    return any("[q(x)]" in cell for row in head for cell in row) and any(
        re.fullmatch(r"0 (Jahre|years)", row[0].strip()) for row in head if row
    )


def genesis_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """A Destatis GENESIS life table: q(x) of each sex, with the period as a characteristic."""
    sexes: dict[int, str] = {}
    columns: list[int] = []
    period = ""
    for row in rows:
        first = row[0].strip() if row else ""
        if not columns:
            sexes |= {index: SEX_WORDS[word(cell)] for index, cell in enumerate(row) if word(cell) in SEX_WORDS}
            columns = [index for index, cell in enumerate(row) if "[q(x)]" in cell]
            if columns and (not sexes or min(sexes) > columns[0]):
                raise DataError("the GENESIS table names no sex above q(x); download it with sexes in the columns")
            yield (
                ["period", "age", *(sexes[max(i for i in sexes if i <= column)] for column in columns)]
                if columns
                else []
            )
        elif re.fullmatch(r"\d{4}(/\d{2,4})?", first):
            period = first
            yield []
        else:
            yield (
                [period, first, *(row[column] if column < len(row) else "" for column in columns)]
                if span(first)
                else []
            )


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
            yield ["company", *names, *["sex"] * (content == "rate")]
        elif kept and row:
            yield [
                country,
                *(row[index] for index in kept if index < len(row)),
                *[sex[1] if sex else "unisex"] * (content == "rate"),
            ]
        else:
            yield []
