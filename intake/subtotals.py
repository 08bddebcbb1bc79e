"""Rows that add other rows up. They must not count twice, and are checked against their parts."""

from collections.abc import Collection
from itertools import groupby
from typing import Any

from tafelwerk import sql
from tafelwerk.intake.reader import Reader
from tafelwerk.intake.vocabulary import ALL_PATTERN, TOTAL_PATTERN
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message, own_word

_NAMED_ROWS = 5
_MOST_CODES = 30


def set_totals_aside(reader: Reader, named: Collection[tuple[str, str]]) -> tuple[dict[str, list[str]], list[Message]]:
    """Mark the totals in `judged`. Gives the labels that stand for all, by column, and any warning.

    `named` are the columns and values that the study deals with itself.
    """
    fields = reader.schema.fields
    sums = [
        name for name in reader.schema.sums if name in reader.names or (name == "events" and "rate" in reader.names)
    ]
    keys = [name for name in reader.names if name not in reader.schema.measures and name != "duration_open"]
    texts = [name for name in keys if name not in fields and name not in reader.schema.numeric]
    levels = (
        sql.rows(reader.connection, "reading/levels", columns=texts, sums=sums, all_pattern=ALL_PATTERN)
        if texts
        else []
    )
    labels = _labels(reader, levels, named)
    marking = {"keys": keys, "texts": texts, "labels": labels, "total_pattern": TOTAL_PATTERN}
    # Events that are computed from a printed rate carry its rounding.
    settings = {"sums": sums, "tolerance": 0.02 if "rate" in reader.names else 1e-6}
    differing: list[dict[str, Any]] = []
    for (over,) in sql.run(reader.connection, "reading/mark_totals", **marking).fetchall():
        own = None
        for figures in _further_figures(levels):
            same = [key for key in keys if key not in (*over, *figures)]
            found = sql.rows(reader.connection, "reading/check_totals", over=over, keys=same, **settings)
            positions = {row["position"] for row in found}
            if not (own := found if own is None else [row for row in own if row["position"] in positions]):
                break
        differing += own or []
    if wrong := [row for row in differing if not row["is_over_ages"]]:
        remedy = "if it is no subtotal, choose it with a filter or rename it with `codes`"
        problems = [f"a subtotal {_against_parts(row, sums)}; {remedy}" for row in wrong]
        sql.run(
            reader.connection, "reading/reject_totals", positions=[row["position"] for row in wrong], problems=problems
        )
    # A total over all ages may rightly include ages that the file leaves out.
    doubtful = [row for row in differing if row["is_over_ages"]][:_NAMED_ROWS]
    return labels, [
        Message("row {row}: a total {mismatch}", row=row["row"], mismatch=_against_parts(row, sums)) for row in doubtful
    ]


def _against_parts(row: dict[str, Any], sums: list[str]) -> Message:
    measures = [own_word(name, (Message("exposure"), Message("events"))) for name in (sums[0], sums[-1])]
    stated, added_up = (
        [
            Message("{measure} {total:,.10g}", measure=measure, total=total)
            for measure, total in zip(measures, row[key], strict=True)
            if total is not None
        ]
        for key in ("stated", "added_up")
    )
    return Message("of {stated}, but its parts come to {added_up}", stated=stated, added_up=added_up)


def _further_figures(levels: list[dict[str, Any]]) -> list[set[str]]:
    """A column of numbers may be a code, which a total shares with its parts, or a further figure, which it does not.

    So totals are tried without the columns of many different numbers, and then without any.
    """
    columns = {column: list(own) for column, own in groupby(levels, lambda level: level["column"])}
    numeric = {name for name, own in columns.items() if all(level["is_number"] for level in own)}
    return [{name for name in numeric if len(columns[name]) > _MOST_CODES}, numeric]


def _labels(reader: Reader, levels: list[dict[str, Any]], named: Collection[tuple[str, str]]) -> dict[str, list[str]]:
    labels = {}
    for column, grouped in groupby(levels, lambda level: level["column"]):
        own = list(grouped)
        free = [level for level in own if (column, str(level["value"]).lower()) not in named]
        totals = [level["value"] for level in free if level["stands_for_all"]]
        if totals and len(totals) < len(own):
            labels[column] = totals
        elif len(own) > 2 and not any(level["stands_for_all"] for level in own):
            _refuse_unlabelled_total(
                column, own, [level for level in free if level["value"] not in reader.codes(column)]
            )
    return labels


def _refuse_unlabelled_total(column: str, levels: list[dict[str, Any]], suspects: list[dict[str, Any]]) -> None:
    whole = [sum(each) for each in zip(*(level["sums"] for level in levels), strict=True)]
    for level in suspects:
        is_half = all(
            total > 0 and abs(2 * own - total) <= 1e-7 * total for own, total in zip(level["sums"], whole, strict=True)
        )
        if is_half and level["row_count"] > 2:
            value = level["value"]
            remedy = f"say what it is with `codes: {{{column}: {{{value}: total}}}}` or `{{{value}: {value}}}`"
            raise DataError(
                f"row {level['row']}: the rows with {column} '{value or ''}' add up to exactly as much as all others, "
                f"as subtotals would; {remedy if value else 'label them'}"
            )
