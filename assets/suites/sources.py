"""Checks on what was read from a source's files. Large tables are examined through profiles computed in SQL."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk import sql
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.expectations import (
    NAMED_OFFENDERS,
    Finding,
    Wording,
    between,
    check,
    has_columns,
    has_rows,
    none_of,
    private,
    warning,
)
from tafelwerk.assets.suites.naming import name_key, name_measure
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import Filter
from tafelwerk.recipe.thresholds import Thresholds

MEASURES = (
    *("exposure", "central_exposure", "events", "exposure_amount", "central_exposure_amount", "events_amount"),
    *("rate", "first_order", "weight", "trend", "factor"),
)
_PLACE = ("file", "row")
NOT_KEYS = ("file", "row", "row_count", *MEASURES)


@dataclass
class SourceTable:
    store: Store
    table: str
    required: Sequence[str]
    files: pd.DataFrame
    """By file: rows `read`, `rejected` and `outside_window`; once filtered, also `used` and `filtered`."""
    thresholds: Thresholds
    rejected: Sequence[Wording] = ()
    """The first rejected rows."""
    rejected_file: Path | None = None
    allowed_share: float = 0.0
    filter_matches: pd.DataFrame | None = None
    doubts: Sequence[Wording] = ()
    """What the files' profiles warn of."""
    stray_mappings: Sequence[Wording] = ()
    movement_table: str = ""
    gaps_in_observation: Sequence[Wording] = ()

    def columns(self) -> list[str]:
        return list(sql.columns(self.store.connection, self.table))

    def measures(self) -> list[str]:
        return [name for name in self.columns() if name in MEASURES]


@check
def schema(source: SourceTable) -> Finding:
    """The table has rows and the columns of its kind."""
    first_rows = source.store.query("store/head", table=source.table)
    return Finding(
        first_rows,
        [has_columns(source.required), has_rows(Message("no row is left; check the filters and the window"))],
    )


@private
@check
def rejected_rows(source: SourceTable) -> Finding:
    """No more rows are rejected than the study allows."""
    read, rejected = source.files["read"].sum(), source.files["rejected"].sum()
    return Finding(
        pd.DataFrame({"share": [rejected / read]}),
        [between("share", highest=source.allowed_share)],
        offences=lambda rows: list(source.rejected),
        remedy=Message(
            "{count:,} of {read:,} rows are rejected and listed in {listing}; "
            "correct them, or allow a share with `allow_rejected`",
            count=rejected,
            read=read,
            listing=source.rejected_file,
        ),
        observed=Message("{count:,} of {read:,} rows rejected", count=rejected, read=read),
    )


@private
@warning
def rows_plausible(source: SourceTable) -> Finding:
    """No file has stand-ins for dates of birth, impossible ages, many rows without exposure, or totals that are off."""
    return none_of(
        source.doubts,
        Message("They are used as they stand; ask the sender, with the page from `tafelwerk inspect`"),
    )


@private
@warning
def mappings_fit(source: SourceTable) -> Finding:
    """Every mapped header occurs in a file."""
    return none_of(source.stray_mappings, Message("Correct or remove it; until then the usual headers count"))


@private
@check
def signs(source: SourceTable) -> Finding:
    """No exposure, event count, weight or rate is negative."""
    lowest = source.store.query(
        "staging/lowest_values",
        table=source.table,
        measures=source.measures(),
        has_rows="row" in source.columns(),
        examples=NAMED_OFFENDERS,
    )
    return Finding(
        lowest,
        [between("value", lowest=0)],
        lambda row: Message(
            "{file}, row {row}: {measure} is {value:g}",
            file=row.file,
            row=row.row,
            measure=name_measure(row.measure),
            value=row.value,
        ),
        Message("Correct the file"),
        keys=_PLACE,
    )


@private
@check
def keys(source: SourceTable) -> Finding:
    """No cell is given twice."""
    columns = [name for name in source.columns() if name not in NOT_KEYS]
    further = [
        name for name in columns if name not in (*source.required, "age_to", "duration", "duration_open", "birth_year")
    ]
    # In a pool, characteristics tell cells apart. A table has one value for a cell, so they must be filtered on.
    is_pool = "pool" in columns and "company" in columns
    keyed_by = columns if is_pool else [name for name in columns if name not in further]
    shown = [name for name in keyed_by if name not in ("company", "pool", "age_to", "duration_open")]
    remedy = Message("Remove one")
    if further and not is_pool:
        remedy = Message("Remove one, or filter on {columns: or }", columns=further)
    return _given_once(source, keyed_by, shown, source.measures(), remedy)


def _given_once(
    source: SourceTable, keys: list[str], shown: list[str], measures: list[str], remedy: Message
) -> Finding:
    repeated = source.store.query(
        "staging/repeated_keys", table=source.table, keys=keys, shown=shown, measures=measures, examples=NAMED_OFFENDERS
    )

    def given_twice(row: Any) -> Message:
        cell = [name_key(key, value) for key, value in zip(shown, row.cell, strict=True) if isinstance(value, str)]
        first = Message("{file}, row {row}", file=row.file, row=row.row)
        last = Message("{file}, row {row}", file=row.last_file, row=row.last_row)
        return Message("{cell} stands in {first} and in {last}", cell=cell, first=first, last=last)

    repeated = repeated.rename(columns={"first_file": "file", "first_row": "row"})
    return Finding(repeated, [between("times", highest=1)], given_twice, remedy, keys=_PLACE)


@private
@check
def rates_within_bounds(source: SourceTable) -> Finding:
    """Every rate read lies between 0 and 1."""
    rows = source.store.read(source.table)
    rates = rows.melt(
        ["file", "row"], [name for name in ("rate", "first_order") if name in rows], value_name="given"
    ).dropna()
    return Finding(
        rates,
        [between("given", 0, 1)],
        lambda row: Message("{file}, row {row}: the rate is {rate:g}", file=row.file, row=row.row, rate=row.given),
        Message("If the rates are in per mille or percent, declare `unit: per_mille` or `unit: percent`"),
        keys=_PLACE,
    )


@private
@check
def rows_reconciled(source: SourceTable) -> Finding:
    """In each file, rows read = used + filtered + rejected. Records outside the window count as filtered."""
    files = source.files
    placed = files["used"] + files["filtered"] + files["rejected"]
    return Finding(
        files.assign(lost=files["read"] - placed).reset_index(),
        [between("lost", 0, 0)],
        lambda row: Message(
            "{file}: {count:,} rows were read, but {placed:,} are accounted for",
            file=row.file,
            count=row.read,
            placed=row.read - row.lost,
        ),
        Message("Look for a stray quotation mark or line break"),
        Message(
            "{read:,} read = {used:,} used + {filtered:,} filtered + {rejected:,} rejected",
            **{fate: files[fate].sum() for fate in ("read", "used", "filtered", "rejected")},
        ),
        keys=["file"],
    )


def match_filters(
    store: Store,
    table: str,
    filters: Sequence[Filter],
    set_aside: Mapping[str, list[str]] | None = None,
    is_finished: bool = False,
) -> pd.DataFrame:
    """`set_aside` are values that the files hold too, in rows that did not reach the table."""
    listing = [each for each in filters if not each.range]
    if not listing:
        return pd.DataFrame(columns=["column", "value", "matches", "found"])
    matches = (store.ask if is_finished else store.query)("cells/filter_matches", table=table, filters=listing)
    excluded = {(each.column, str(value).lower()) for each in listing for value in each.exclude or ()}
    met = excluded & {(column, value.lower()) for column, values in (set_aside or {}).items() for value in values}
    return matches.assign(
        matches=matches["matches"] + [(row.column, row.value.lower()) in met for row in matches.itertuples()]
    )


def unmatched_values(matches: pd.DataFrame, thresholds: Thresholds) -> Finding:
    unmatched = matches["matches"] == 0
    return Finding(
        matches.assign(unmatched=np.where(unmatched, unmatched.sum(), 0)),
        [between("unmatched", highest=thresholds.unmatched_filter_values)],
        lambda row: Message(
            "no {column} is '{value}' (there are: {found})", column=row.column, value=row.value, found=row.found
        ),
        Message("Correct the filter, or allow it with `checks: {{unmatched_filter_values: N}}`"),
        keys=["column", "value"],
    )


@private
@check
def filters_match(source: SourceTable) -> Finding:
    """Every value named in a filter occurs in the data, so that no misspelt exclusion goes unnoticed."""
    assert source.filter_matches is not None
    return unmatched_values(source.filter_matches, source.thresholds)


@check
def trend_plausible(source: SourceTable) -> Finding:
    """Every trend lies between −0.2 and 0.2 a year."""
    return Finding(
        source.store.read(source.table),
        [between("trend", -0.2, 0.2)],
        lambda row: Message("{file}, row {row}: the trend is {trend:g}", file=row.file, row=row.row, trend=row.trend),
        Message("If it is in percent, declare `unit: percent`"),
        keys=_PLACE,
    )


@private
@check
def ids(source: SourceTable) -> Finding:
    """No contract is given twice for one product."""
    return _given_once(
        source, ["id", "product"], ["id", "product"], ["benefit"], Message("Remove one, or make the ids distinct")
    )
