"""Small tables between pandas and DuckDB, with the catalogue's types on both sides."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk import sql
from tafelwerk.recipe.columns import COLUMNS, SQL_TYPES

_NULLABLE_INTEGERS = ("duration", "birth_year")


def column_type(name: str, values: pd.Series) -> str:
    """The Frictionless type of a column."""
    if name not in COLUMNS:
        return {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}.get(values.dtype.kind, "string")
    listed = COLUMNS[name].type
    holds_text = listed != "string" and values.dtype.kind == "O" and pd.api.types.is_string_dtype(values)
    return "string" if holds_text and values.notna().any() else listed


class Typed:
    """A frame on its way into DuckDB."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.columns = frame, dict(frame.items())
        self.types = {name: SQL_TYPES[column_type(name, values)] for name, values in self.columns.items()}

    @cached_property
    def plain(self) -> dict[str, Any] | None:
        """The arrays that writing and reading would give, if the columns are so plain that this is certain."""
        arrays = {}
        for name, values in self.columns.items():
            stored, given = self.types[name], values.dtype.name
            is_text = (stored, given) == ("VARCHAR", "str") and not values.array.isna().any()
            is_axis = name in _NULLABLE_INTEGERS and given == "Int64"
            if is_text or is_axis or (stored, given) == ("DOUBLE", "float64"):
                arrays[name] = values.array
            elif stored == "INTEGER" and given in ("int32", "int64") and name not in _NULLABLE_INTEGERS:
                arrays[name] = values.to_numpy("int32")
            else:
                return None
        return arrays if len(self.frame) else None

    def write(self, connection: sql.Connection, table: str, temporary: bool = False) -> None:
        # DuckDB takes NumPy's arrays in half the time of a frame, and NaN for NULL in both.
        arrays = self.plain and {
            name: values.to_numpy(float, na_value=np.nan)
            if name in _NULLABLE_INTEGERS
            else np.ascontiguousarray(values)
            for name, values in self.plain.items()
        }
        sql.run_on(connection, arrays or self.frame, "store/write", table=table, types=self.types, temporary=temporary)


def write(connection: sql.Connection, table: str, frame: pd.DataFrame, temporary: bool = False) -> None:
    Typed(frame).write(connection, table, temporary)


def query(connection: sql.Connection, template: str, /, **values: Any) -> pd.DataFrame:
    frame = sql.run(connection, template, **values).df()
    for name in _NULLABLE_INTEGERS:
        if name in frame and frame[name].dtype.kind != "O":
            frame[name] = pd.array(frame[name].array, "Int64")
    return frame
