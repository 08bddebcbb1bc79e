"""A delivery beside the rest of its pool."""

from collections.abc import Sequence

import pandas as pd

from tafelwerk import sql
from tafelwerk.recipe.sources import Filter, RecordsSource, Source
from tafelwerk.sql import frames

USUAL_SPREAD = 2.0
_CHANCE = 4
"""Standard errors."""


def _exposure_column(columns: Sequence[str]) -> str:
    return next(
        name
        for name in ("central_exposure", "exposure", "central_exposure_amount", "exposure_amount")
        if name in columns
    )


def adds_exposure(connection: sql.Connection, table: str, files: list[str], window: Sequence[Filter]) -> pd.Series:
    """By file. One that holds the deaths to another's exposure counts as adding."""
    exposure = _exposure_column(list(sql.columns(connection, table)))
    found = frames.query(
        connection, "cells/exposure_by_file", table=table, exposure=exposure, filters=window
    ).set_index("file")
    return ((found["exposure"] > 0) | found["holds_only_events"]).reindex(files, fill_value=False)


def against_the_rest(
    connection: sql.Connection, table: str, source: Source, filters: Sequence[Filter], spread: float | None = None
) -> pd.DataFrame:
    """By file and event: `actual`, `expected`, their `ratio`, and whether that `is_far` from 1."""
    columns = list(sql.columns(connection, table))
    if "events" not in columns:
        return pd.DataFrame(columns=["file", "event", "actual", "expected", "ratio", "is_far"])
    events = list(source.events) if isinstance(source, RecordsSource) else [None]
    shape = {"exposure": _exposure_column(columns), "has_durations": "duration" in columns}
    found = frames.query(connection, "cells/by_delivery", table=table, events=events, filters=filters, **shape)
    found = found[found["expected"] > 0]
    ratio, limit = found["actual"] / found["expected"], spread or USUAL_SPREAD
    is_beyond_chance = (found["actual"] - found["expected"]) ** 2 > _CHANCE**2 * found["variance"]
    return found.assign(ratio=ratio, is_far=is_beyond_chance & ~ratio.between(1 / limit, limit))
