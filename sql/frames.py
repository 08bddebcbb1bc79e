"""Small tables between pandas and DuckDB, with the catalogue's types on both sides."""

from typing import Any

import pandas as pd

from tafelwerk import sql
from tafelwerk.recipe.catalogue import COLUMNS, SQL_TYPES

_NULLABLE_INTEGERS = ("duration", "birth_year")


def column_type(name: str, values: pd.Series) -> str:
    """The Frictionless type of a column."""
    if values.dtype.kind == "O" and pd.api.types.is_string_dtype(values) and values.notna().any():
        return "string"
    if name in COLUMNS:
        return COLUMNS[name].type
    return {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}.get(values.dtype.kind, "string")


def sql_types(frame: pd.DataFrame) -> dict[str, str]:
    return {name: SQL_TYPES[column_type(name, values)] for name, values in frame.items()}


def as_stored(frame: pd.DataFrame) -> pd.DataFrame | None:
    """What writing and reading the frame would give, if its columns are so plain that this is certain."""
    columns = {}
    for (name, values), stored in zip(frame.items(), sql_types(frame).values(), strict=True):
        is_text = stored == "VARCHAR" and values.dtype == "str" and not values.hasnans
        is_axis = name in _NULLABLE_INTEGERS and values.dtype == "Int64"
        if is_text or is_axis or (stored == "DOUBLE" and values.dtype == "float64"):
            columns[name] = values.array
        elif stored == "INTEGER" and values.dtype in ("int32", "int64") and name not in _NULLABLE_INTEGERS:
            columns[name] = values.to_numpy("int32")
        else:
            return None
    return pd.DataFrame(columns) if len(frame) else None


def write(connection: sql.Connection, table: str, frame: pd.DataFrame, temporary: bool = False) -> None:
    connection.register("incoming_frame", frame)
    try:
        sql.run(connection, "store/write", table=table, types=sql_types(frame), temporary=temporary)
    finally:
        connection.unregister("incoming_frame")


def query(connection: sql.Connection, template: str, /, **values: Any) -> pd.DataFrame:
    frame = sql.run(connection, template, **values).df()
    for name in _NULLABLE_INTEGERS:
        if name in frame and frame[name].dtype.kind != "O":
            frame[name] = pd.array(frame[name].array, "Int64")
    return frame
