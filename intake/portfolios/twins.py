"""Find the same contracts in several files of records, as where year-end extracts are taken for records."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tafelwerk import sql
from tafelwerk.intake.portfolios.records import SAMPLE
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import Filter


class Sampled(NamedTuple):
    file: str
    folder: Path
    company: str
    pool: str
    group: int
    """Files of one group are counted together, which finds their overlaps anyway."""


def stage_twins(connection: sql.Connection, table: str, files: Sequence[Sampled], first: date, last: date) -> bool:
    """Whether there are any. The table holds their rows and characteristics, and no id."""
    files = [each for each in files if (each.folder / SAMPLE).exists()]
    if len({each.group for each in files}) < 2:
        return False
    paths = [each.folder / SAMPLE for each in files]
    columns = [column[0] for column in sql.run(connection, "episodes/sample_columns", paths=paths).description]
    keys = {"company", "pool", *(name.removeprefix("key ") for name in columns if name.startswith("key "))}
    sql.run(
        connection,
        "episodes/twins",
        table=table,
        paths=paths,
        files=[each.file for each in files],
        groups=[each.group for each in files],
        owners={"company": [each.company for each in files], "pool": [each.pool for each in files]},
        columns=columns,
        keys=sorted(keys),
        first=first,
        last=last,
    )
    return sql.rows(connection, "store/count", table=table)[0]["row_count"] > 0


def counted_twice(connection: sql.Connection, table: str, cells: str, uses: list[list[Filter]]) -> list[Message]:
    """The pairs of files whose common contracts no filter keeps apart. `uses` are the filters of each use."""
    present = sql.columns(connection, cells)
    keys = [name.removeprefix("key ") for name in sql.columns(connection, table) if name.startswith("key ")]
    settings = {"keys": [name for name in keys if name in present], "has_years": "year" in present, "uses": uses}
    return [
        Message("{file}, row {row} and {other_file}, row {other_row} are the same contract on the same days", **row)
        for row in sql.rows(connection, "episodes/twins_counted", table=table, cells=cells, **settings)
    ]


def how_to_read_them(path: Sequence[str]) -> Message:
    return Message(
        "If the files are extracts of several days, read them with `{{kind: snapshots, path: {path}, exits: FILE}}`, "
        "or with `vanished: lapse` in place of `exits`; otherwise remove one",
        path=path[0] if len(path) == 1 else f"[{', '.join(path)}]",
    )
