"""tables.csv: what each table of a release is."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from tafelwerk.recipe.meaning import Meaning
from tafelwerk.release.lineage import TableRecord

COLUMNS = {
    "table_name": "The table's name in the study",
    "event": "What the rates are the probability of",
    "age": "When a life's age changes: last_birthday, nearest, calendar or anniversary",
    "period": "The calendar years that the rates stand for, or 'generation' for a table by year of birth",
    "late_claims": "Whether claims that were not yet reported are included or excluded",
    "safe_side": "The side to which the first order is loaded: up, down or none",
    "title": "The table's title in the study",
}
UNKNOWN = "unknown"


def meaning_of(table: TableRecord) -> Meaning:
    """Of the second order, but with the safe side of the first, if there is one."""
    second, first = Meaning.of(table.get("meaning")), table.get("first_order_meaning")
    return replace(second, safe_side=first["safe_side"]) if first else second


def described(table: TableRecord, has_birth_years: bool) -> dict[str, str]:
    meaning = meaning_of(table)
    years = "-".join(map(str, dict.fromkeys(meaning.period or ())))
    return {
        "event": meaning.event or UNKNOWN,
        "age": meaning.age or UNKNOWN,
        "period": "generation" if has_birth_years else years or UNKNOWN,
        "late_claims": {True: "included", False: "excluded", None: UNKNOWN}[meaning.late_claims],
        "safe_side": meaning.safe_side or ("none" if meaning.fitted_to else UNKNOWN),
    }


def table_list(tables: Mapping[str, TableRecord], rates: pd.DataFrame) -> pd.DataFrame:
    """From a lineage's tables, so that a release from before tables.csv has the list too, with all unknown."""
    generations = set(rates["table_name"][rates["birth_year"].notna()])
    rows = [
        {"table_name": name, **described(table, name in generations), "title": table["title"] or ""}
        for name, table in tables.items()
    ]
    listed = pd.DataFrame(rows, columns=list(COLUMNS), dtype="str")
    listed.attrs["descriptions"] = COLUMNS
    return listed
