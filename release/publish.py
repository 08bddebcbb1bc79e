"""Write a release beside its place, then move it there in one step."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NotRequired

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from tafelwerk import sql
from tafelwerk.recipe.catalogue import describe
from tafelwerk.release import index
from tafelwerk.release.files import flush, json_bytes, move_into_place, sha256
from tafelwerk.sql import frames

DESCRIPTOR = "datapackage.json"
_MEDIA_TYPES = {
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "json": "application/json",
    "yaml": "application/yaml",
    "html": "text/html",
}


class Package(TypedDict, total=False):
    """The properties of datapackage.json beside its resources, as the Data Package standard names them."""

    name: str
    title: str
    description: str
    version: str
    sources: list[dict[str, str]]
    """The `title` of each is the credit of a source."""


class Resource(TypedDict):
    """One file in datapackage.json."""

    name: str
    path: str
    format: str
    mediatype: str
    bytes: int
    hash: str
    """As `sha256:...`."""
    type: NotRequired[str]
    """Of a CSV file, as are the next three keys."""
    encoding: NotRequired[str]
    dialect: NotRequired[dict[str, str | dict[str, str]]]
    """The `delimiter`. The earliest releases have it under `csv`."""
    schema: NotRequired[dict[str, list[dict[str, str]]]]
    columns: NotRequired[list[dict[str, str]]]
    """Of a Parquet file: the `name`, `type` and `description` of each."""


@dataclass(frozen=True)
class Contents:
    tables: dict[str, pd.DataFrame]
    """By file name, ending in .csv or .parquet."""
    documents: dict[str, bytes]
    package: Package
    """The descriptor's own properties."""


def publish(folder: Path, version: str, contents: Contents) -> Path:
    """The caller holds the study's lock."""
    with appearing_whole(folder / version) as unfinished:
        write_release(unfinished, contents)
    index.point_at_latest(folder)
    return folder / version


@contextmanager
def appearing_whole(target: Path) -> Iterator[Path]:
    """A folder to fill, which then becomes `target` in one rename."""
    unfinished = target.with_name(".unfinished")
    shutil.rmtree(unfinished, ignore_errors=True)
    unfinished.mkdir(parents=True)
    try:
        yield unfinished
        for path in (*unfinished.iterdir(), unfinished):
            flush(path)
        move_into_place(unfinished, target)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def write_release(folder: Path, contents: Contents) -> None:
    with closing(sql.for_small_work()) as connection:
        for name, frame in contents.tables.items():
            if name.endswith(".csv"):
                (folder / name).write_bytes(csv_text(frame).encode())
            else:
                frames.write(connection, "published", frame, temporary=True)
                sql.run(connection, "release/write_parquet", table="published", path=folder / name)
    for name, content in contents.documents.items():
        (folder / name).write_bytes(content)
    resources = [
        _resource(folder / name, contents.tables.get(name)) for name in (*contents.tables, *contents.documents)
    ]
    (folder / DESCRIPTOR).write_bytes(json_bytes({**contents.package, "resources": resources}))


def as_text(text: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so such text gets an apostrophe."""
    return f"'{text}" if isinstance(text, str) and text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def csv_text(frame: pd.DataFrame, delimiter: str = ",", decimal: str = ".", line_end: str = "\n") -> str:
    """Numbers in their shortest exact spelling, with no exponent."""
    guarded = frame.assign(**{name: frame[name].map(as_text) for name in frame if frame[name].dtype.kind == "O"})
    return guarded.rename(columns=as_text).to_csv(
        index=False,
        sep=delimiter,
        lineterminator=line_end,
        float_format=lambda value: np.format_float_positional(value, trim="-").replace(".", decimal),
    )


def _resource(path: Path, table: pd.DataFrame | None) -> Resource:
    kind = path.suffix[1:]
    resource: Resource = {
        "name": path.name.lower(),
        "path": path.name,
        "format": kind,
        "mediatype": _MEDIA_TYPES[kind],
        "bytes": path.stat().st_size,
        "hash": f"sha256:{sha256(path)}",
    }
    if table is None:
        return resource
    fields = [
        {"name": name, "type": frames.column_type(name, table[name]), "description": describe(name).description}
        for name in table
    ]
    if kind == "csv":
        return resource | {
            "type": "table",
            "encoding": "utf-8",
            "dialect": {"delimiter": ","},
            "schema": {"fields": fields},
        }
    return resource | {"columns": fields}
