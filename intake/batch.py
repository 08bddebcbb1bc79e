"""Read files outside a study, for a command."""

from collections.abc import Callable, Sequence
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.delivery import REJECTED, ROWS, Job, read_delivery
from tafelwerk.intake.discovery import refuse_copies
from tafelwerk.intake.layout.names import judge_names
from tafelwerk.intake.summary import Summary, read_summary
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import Filter

NAMED_ROWS = 12


def stage_rows(
    connection: sql.Connection,
    table: str,
    jobs: Sequence[Job],
    folders: Sequence[Path],
    summaries: list[Summary],
    as_view: bool = False,
) -> None:
    """Put the deliveries' rows into one table."""
    sql.run(
        connection,
        "staging/deliveries",
        table=table,
        as_view=as_view,
        paths=[folder / ROWS for folder in folders],
        files=[job.file.name for job in jobs],
        is_pool=jobs[0].source.holds == "cells",
        companies=[job.file.stem for job in jobs],
        pools=[job.file.path.parent.name for job in jobs],
        columns={name for summary in summaries for name in summary["columns"]},
    )


def stage_rejected(
    connection: sql.Connection,
    table: str,
    jobs: Sequence[Job],
    folders: Sequence[Path],
    summaries: list[Summary],
    further: Sequence[Path] = (),
) -> None:
    """`further` files list the rows that could be read, but do not fit the other rows of their contracts."""
    sql.run(connection, "staging/rejected", table=table, further=further, **_unreadable(jobs, folders, summaries))


def _unreadable(jobs: Sequence[Job], folders: Sequence[Path], summaries: list[Summary]) -> dict[str, list[object]]:
    having = [
        position
        for position, summary in enumerate(summaries)
        if summary["rows"]["rejected"] and (folders[position] / REJECTED).exists()
    ]
    return {"paths": [folders[each] / REJECTED for each in having], "files": [jobs[each].file.name for each in having]}


def excuse_rejected(
    connection: sql.Connection,
    table: str,
    jobs: Sequence[Job],
    folders: Sequence[Path],
    summaries: list[Summary],
    uses: list[list[Filter]],
    further: Sequence[Path] = (),
) -> dict[str, list[str]]:
    """A row that a filter removes need not be readable. Such rows leave `table`, and count as filtered in `summaries`.

    Gives the values that they have in the filters' columns.
    """
    having = {job.file.name: each for job, each in zip(jobs, summaries, strict=True) if each["rows"]["rejected"]}
    present = {name for summary in (summaries if further else having.values()) for name in summary["keys"]}
    usable = [[each for each in filters if each.column in present] for filters in uses]
    if not (having and all(usable)):
        return {}
    columns = sorted({each.column for filters in usable for each in filters})
    keyed = [[each.model_copy(update={"column": f"key {each.column}"}) for each in filters] for filters in usable]
    found: dict[str, list[str]] = {name: [] for name in columns}
    settings = {"table": table, "further": further, "columns": columns, "uses": keyed}
    for row in sql.rows(connection, "staging/excuse_rejected", **settings, **_unreadable(jobs, folders, summaries)):
        summary = having[row["file"]]
        summary["rows"]["rejected"] -= row["row_count"]
        summary["unreadable_but_filtered"] = row["row_count"]
        reason = "not readable, but removed by a filter"
        summary["passed_over"].append(
            {"what": f"{row['row_count']:,} rows from row {row['first_row']} on", "header": "", "reason": reason}
        )
        for name, values in zip(columns, row["found"], strict=True):
            found[name] += values or []
    return found


def list_rejected(connection: sql.Connection, table: str, listing: Path) -> list[Message]:
    """Write the rejected rows to the CSV file `listing`, and name the first few with their reasons as listed there."""
    first = sql.rows(connection, "staging/first_rejected", table=table, examples=NAMED_ROWS)
    listing.unlink(missing_ok=True)
    if first:
        listing.parent.mkdir(parents=True, exist_ok=True)
        sql.run(connection, "staging/export_csv", table=table, columns=sql.columns(connection, table), path=listing)
    return [
        Message("{file}, row {row}: {reason}", file=row["file"], row=row["row"], reason=row["reason"]) for row in first
    ]


def read_files(
    connection: sql.Connection, jobs: Sequence[Job], scratch: Path, say: Callable[[str], None]
) -> list[Path]:
    """Each file's folder of results. A lone file of contracts may go straight into the table `staged`."""
    folders = [scratch / str(number) for number in range(len(jobs))]
    for number, (job, folder) in enumerate(zip(jobs, folders, strict=True), 1):
        say(f"reading {job.file.name} ({number} of {len(jobs)})")
        folder.mkdir()
        read_delivery(job, folder, say, connection, table=None if jobs[1:] else "staged")
    for doubt in judge_names([job.reading for job in jobs], [read_summary(folder) for folder in folders]):
        say(f"Warning: {doubt}")
    return folders


def read_batch(
    connection: sql.Connection, jobs: Sequence[Job], scratch: Path, say: Callable[[str], None]
) -> list[Summary]:
    """Make the tables `staged` and `rejected`, and give each file's summary."""
    if len(jobs) > 1:
        refuse_copies([job.file for job in jobs])
    folders = read_files(connection, jobs, scratch, say)
    summaries = [read_summary(folder) for folder in folders]
    stage_rejected(connection, "rejected", jobs, folders, summaries)
    if (folders[0] / ROWS).exists():
        stage_rows(connection, "staged", jobs, folders, summaries, as_view=True)
    refuse_lost_rows(connection, jobs, summaries)
    return summaries


def refuse_lost_rows(connection: sql.Connection, jobs: Sequence[Job], summaries: list[Summary]) -> None:
    used = {row["file"]: row["used"] for row in sql.rows(connection, "cells/rows_by_file", table="staged", filters=[])}
    for job, summary in zip(jobs, summaries, strict=True):
        read = summary["rows"]["read"]
        placed = used.get(job.file.name, 0) + summary.get("outside_window", 0) + summary["rows"]["rejected"]
        if placed != read:
            raise DataError(
                f"{job.file.name}: {read:,} rows were read, but {placed:,} are accounted for; "
                "look for a stray quotation mark"
            )


def judge_rejected(
    connection: sql.Connection,
    summaries: list[Summary],
    listing: Path,
    allowed_share: float,
    say: Callable[[str], None],
) -> None:
    """List the rows of `rejected`. More of them than allowed are an error."""
    if named := [str(each) for each in list_rejected(connection, "rejected", listing)]:
        read = sum(summary["rows"]["read"] for summary in summaries)
        rejected = sql.rows(connection, "store/count", table="rejected")[0]["row_count"]
        verdict = f"{rejected:,} of {read:,} rows are rejected and listed in {listing}"
        if rejected / read > allowed_share:
            raise DataError("\n".join([*named, f"{verdict}; correct them, or allow a share with `allow_rejected`"]))
        say("\n".join([*named, verdict]))
