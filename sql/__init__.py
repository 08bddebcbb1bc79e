"""Every DuckDB statement, as a Jinja template.

`{{ value }}` always becomes an SQL literal and `{{ value|name }}` a quoted identifier, so users' text stays text.
"""

import os
import re
import zlib
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import jinja2
from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined, Undefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from tafelwerk.recipe.errors import StudyError

Connection = duckdb.DuckDBPyConnection
DEFAULT_MEMORY_LIMIT = "800MB"
_BYTES_PER_THREAD, _BYTES_PER_SHARE = 120e6, 250e6


def _literal(value: Any) -> Markup:
    if isinstance(value, Markup):
        return value
    if isinstance(value, Undefined):
        return Markup(str(value))
    if value is None:
        return Markup("NULL")
    if isinstance(value, bool | int | float):
        return Markup(f"({value!r})" if value < 0 else repr(value))
    if isinstance(value, date):
        return Markup(f"DATE '{value.isoformat()}'")
    if isinstance(value, list | tuple):
        return Markup("[" + ", ".join(map(_literal, value)) + "]")
    return Markup("'" + str(value).replace("'", "''").replace("\0", "") + "'")


def _identifier(name: str) -> Markup:
    return Markup('"' + str(name).replace('"', '""') + '"')


def _exact_path(path: Path | list[Path]) -> Markup:
    """A path for DuckDB's readers, which would take *, ? and [ for a pattern."""
    if isinstance(path, list):
        return _literal([_exact_path(each) for each in path])
    return _literal(re.sub(r"([*?\[])", r"[\1]", str(path)))


class _Compiled(FileSystemBytecodeCache):
    """Compiling the templates takes a tenth of a large `expose`, so they are kept where Python keeps its own."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


@cache
def _templates() -> Environment:
    # Autoescaping marks the output of macros as Markup, which is how `_literal` tells SQL from a value.
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_literal,
        undefined=StrictUndefined,
        auto_reload=False,
        # Jinja notices a changed template, but not a change to itself or to `_literal`, whose results it compiles in.
        bytecode_cache=_Compiled(
            str(Path(__file__).parent / "__pycache__"),
            f"%s-{jinja2.__version__}-{zlib.crc32(Path(__file__).read_bytes()):x}.jinja",
        ),
    )
    environment.filters.update(name=_identifier, path=_exact_path)
    return environment


def run(connection: Connection, template: str, /, *bound: Any, **values: Any) -> Connection:
    """Execute `<template>.sql`; fetch the last statement's result from what is returned."""
    try:
        return connection.execute(statement(template, **values), bound)
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # what DuckDB makes of Ctrl+C
            raise KeyboardInterrupt from None
        raise


def run_on(connection: Connection, incoming_frame: Any, template: str, /, **values: Any) -> None:
    """For a template that reads `incoming_frame`. DuckDB finds that among its caller's variables."""
    connection.execute(statement(template, **values))


def statement(template: str, /, **values: Any) -> str:
    return _templates().get_template(f"{template}.sql").render(values)


def rows(connection: Connection, template: str, /, **values: Any) -> list[dict[str, Any]]:
    result = run(connection, template, **values)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def memory_limit() -> float:
    """Bytes that DuckDB may hold before it spills: the user's limit, less what Python and DuckDB hold uncounted."""
    given = os.environ.get("TAFELWERK_MEMORY_LIMIT") or DEFAULT_MEMORY_LIMIT
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([MG])B?", given.strip().upper())
    limit = float(match[1]) * {"M": 1e6, "G": 1e9}[match[2]] if match else 0
    if limit < 3e8:
        raise StudyError(f"TAFELWERK_MEMORY_LIMIT is '{given}'; write a size of at least 300MB, such as 500MB or 4GB")
    return 0.85 * limit - 1.25e8


def _threads(limit: float) -> int:
    given = os.environ.get("TAFELWERK_THREADS")
    if given and (not given.isdecimal() or int(given) < 1):
        raise StudyError(f"TAFELWERK_THREADS is '{given}'; write a whole number of at least 1")
    return int(given) if given else max(1, min(os.cpu_count() or 1, int(limit / _BYTES_PER_THREAD)))


def shares_of_the_machine(wanted: int) -> int:
    """How many connections can work side by side, each with a thread and enough memory."""
    limit = memory_limit()
    return max(1, min(wanted, _threads(limit), int(limit / _BYTES_PER_SHARE)))


def connect(
    database: Path | None = None, spill: Path | None = None, threads: int | None = None, one_of: int = 1
) -> Connection:
    """A connection that stays within the memory limit, spills to `spill` and never downloads an extension.

    As `one_of` several, it takes its share of the memory and the threads.
    """
    limit = memory_limit()
    settings: dict[str, Any] = {
        "memory_limit": f"{int(limit / one_of)}B",
        "threads": threads or max(1, _threads(limit) // one_of),
        "autoinstall_known_extensions": False,
        "temp_directory": str(spill or ""),
    }
    return run(duckdb.connect(str(database or ":memory:"), config=settings), "session")


def branch(connection: Connection) -> Connection:
    """A second connection within the same memory limit, whose temporary tables are its own."""
    return run(connection.cursor(), "session")


def for_small_work() -> Connection:
    """A connection for temporary tables, on one thread. A new database would take longer than such work does."""
    return branch(_shared_database(os.getpid()))


@cache
def _shared_database(process: int) -> Connection:
    """A forked process must not use its parent's."""
    return connect(threads=1)


def columns(connection: Connection, table: str) -> dict[str, str]:
    """Names and types."""
    unread = connection.sql(statement("store/describe", table=table))
    return dict(zip(unread.columns, map(str, unread.types), strict=True))
