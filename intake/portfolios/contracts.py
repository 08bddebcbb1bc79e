"""Contracts to value: their columns, and what must hold between them."""

from dataclasses import replace
from difflib import get_close_matches

from tafelwerk import sql
from tafelwerk.intake.layout.schema import AGE, SEX, YEAR, Field, Schema
from tafelwerk.intake.reader import Reader
from tafelwerk.intake.vocabulary import PRODUCT_WORDS, whole_number, word
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.sources import column_name

_LIFELONG = MAX_AGE + 1


def _end_age(value: str, header: str) -> int | None:
    assert AGE.decode
    return _LIFELONG if word(value) in ("lifelong", "life", "lebenslang") else AGE.decode(value, header)  # type: ignore[return-value]


def _from_one(value: str, header: str) -> int | None:
    number = whole_number(value) or {"i": 1, "ii": 2, "iii": 3}.get(word(value))
    return number if number and number <= MAX_AGE else None


def _months(value: str, header: str) -> int | None:
    number = whole_number(value)
    return number if number is not None and number < 12 * MAX_AGE else None


_NUMBER = Field("number", "a number")
_END_AGE = Field("whole", f"an age up to {MAX_AGE}, or 'lifelong'", required=False, decode=_end_age)
_INTEREST = Field("rate", "an interest rate", required=False)
_PRODUCTS = ", ".join(dict.fromkeys(PRODUCT_WORDS.values()))
_FIELDS = {
    "id": Field("id", required=False),
    "product": Field("code", f"a product ({_PRODUCTS})", decode=lambda value, header: PRODUCT_WORDS.get(word(value))),
    "sex": SEX,
    "entry_age": AGE,
    "end_age": _END_AGE,
    "elapsed": _NUMBER,
    "benefit": _NUMBER,
    "premium": replace(_NUMBER, required=False),
    "birth_year": replace(YEAR, required=False),
    "claim_duration": Field("whole", "a year of claim from 1 (empty for an active life)", False, _from_one),
    "claim_months": Field("whole", "a number of completed months (empty for an active life)", False, _months),
    "care_level": Field("whole", "a care level from 1 (empty for an active life)", False, _from_one),
    "benefit_end_age": _END_AGE,
    "premium_end_age": _END_AGE,
    "surrender_value": replace(_NUMBER, required=False),
    "previous_interest": _INTEREST,
    "maximum_interest_at_issue": _INTEREST,
}
_REQUIRED = ("id", "product", "sex", "entry_age", "end_age", "elapsed", "benefit")


def contracts_schema(wanted: frozenset[str]) -> Schema:
    return Schema(_FIELDS, (_REQUIRED,), characteristics=wanted)


def check_contracts(reader: Reader) -> None:
    """Define the view `checked`: `parsed` with every canonical column, and the problems between a row's fields."""
    layout, absent = reader.grid.layout, [name for name in _FIELDS if name not in reader.names]
    used = layout.parts[0].columns.values()
    for header in (column_name(cell) for index, cell in enumerate(layout.header) if index not in used):
        # Passing over a misspelt optional column would change the values without a word.
        for name in get_close_matches(header, absent, n=1, cutoff=0.85):
            raise DataError(
                f"row {layout.header_row}: is '{header}' the column {name}? Rename it, or map it with "
                f"`columns: {{{name}: <its header>}}`"
            )
    sql.run(reader.connection, "valuation/checked", absent=_typed(absent), lifelong=_LIFELONG)


def stage_if_clean(reader: Reader, table: str, file: str) -> int:
    """If no contract has a problem, put them all into `table` in one pass, and give their number; else 0."""
    if len(reader.parts) > 1:
        return 0
    reader.parse(numbered=False)
    check_contracts(reader)
    # A claim's year follows from its months.
    filled = {*reader.names, "claim_duration"} if "claim_months" in reader.names else set(reader.names)
    absent = _typed([name for name in _FIELDS if name not in filled])
    settings = {"table": table, "file": file, "absent": absent, "rows_above": reader.grid.layout.rows_above_data}
    counted = sql.rows(reader.connection, "valuation/staged", **settings)[0]
    if counted["clean"] == counted["all_rows"] == reader.all_rows() > 0:
        return counted["clean"]
    sql.run(reader.connection, "valuation/unstaged", table=table)
    return 0


def _typed(names: list[str]) -> dict[str, str]:
    return {name: "INTEGER" if _FIELDS[name].type == "whole" else "DOUBLE" for name in names}
