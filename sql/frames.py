"""Small tables between pandas and DuckDB, with the catalogue's types on both sides."""

from typing import Any

import pandas as pd

from tafelwerk import sql
from tafelwerk.recipe.catalogue import COLUMNS, SQL_TYPES

_NULLABLE_INTEGERS = ("duration", "birth_year")


def column_type(name: str, values: pd.Series) -> str:
    """The Frictionless type of a column."""
    if pd.api.types.is_string_dtype(values) and values.notna().any():
        return "string"
    if name in COLUMNS:
        return COLUMNS[name].type
    return {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}.get(values.dtype.kind, "string")


def write(connection: sql.Connection, table: str, frame: pd.DataFrame, temporary: bool = False) -> None:
    types = {name: SQL_TYPES[column_type(name, frame[name])] for name in frame}
    connection.register("incoming_frame", frame)
    try:
        sql.run(connection, "store/write", table=table, types=types, temporary=temporary)
    finally:
        connection.unregister("incoming_frame")


def query(connection: sql.Connection, template: str, /, **values: Any) -> pd.DataFrame:
    frame = sql.run(connection, template, **values).df()
    for name in _NULLABLE_INTEGERS:
        if name in frame and frame[name].dtype.kind != "O":
            frame[name] = pd.array(frame[name].array, "Int64")
    return frame
