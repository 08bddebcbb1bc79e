"""Read files outside a study, for a command."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tafelwerk import sql
from tafelwerk.intake.delivery import REJECTED, ROWS, Job, read_delivery, read_summary
from tafelwerk.intake.discovery import refuse_copies
from tafelwerk.recipe.errors import DataError

NAMED_ROWS = 12


def stage_rows(
    connection: sql.Connection,
    table: str,
    jobs: Sequence[Job],
    folders: Sequence[Path],
    summaries: list[dict[str, Any]],
) -> None:
    """Put the deliveries' rows into one table."""
    sql.run(
        connection,
        "staging/deliveries",
        table=table,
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
    summaries: list[dict[str, Any]],
    listing: Path,
) -> list[str]:
    """Put the rejected rows into one table and into the CSV file `listing`, and name the first few."""
    having = [position for position, summary in enumerate(summaries) if summary["rows"]["rejected"]]
    paths, files = [folders[each] / REJECTED for each in having], [jobs[each].file.name for each in having]
    first = sql.rows(connection, "staging/rejected", table=table, paths=paths, files=files, examples=NAMED_ROWS)
    listing.unlink(missing_ok=True)
    if first:
        listing.parent.mkdir(parents=True, exist_ok=True)
        sql.run(connection, "staging/export_csv", table=table, columns=sql.columns(connection, table), path=listing)
    return [f"{row['file']}, row {row['row']}: {row['reason']}" for row in first]


def read_batch(
    connection: sql.Connection,
    jobs: Sequence[Job],
    scratch: Path,
    listing: Path,
    allowed_share: float,
    say: Callable[[str], None],
) -> list[dict[str, Any]]:
    """Make the table `staged`, and give each file's summary. Too many rejected rows, or a lost one, are an error."""
    if len(jobs) > 1:
        refuse_copies([job.file for job in jobs])
    folders = [scratch / str(number) for number in range(len(jobs))]
    for number, (job, folder) in enumerate(zip(jobs, folders, strict=True), 1):
        say(f"reading {job.file.name} ({number} of {len(jobs)})")
        folder.mkdir()
        read_delivery(job, folder)
    summaries = [read_summary(folder) for folder in folders]
    named = stage_rejected(connection, "rejected", jobs, folders, summaries, listing)
    read, rejected = (sum(summary["rows"][count] for summary in summaries) for count in ("read", "rejected"))
    if rejected:
        verdict = f"{rejected:,} of {read:,} rows are rejected and listed in {listing}"
        if rejected / read > allowed_share:
            raise DataError("\n".join([*named, f"{verdict}; correct them, or allow a share with `allow_rejected`"]))
        say("\n".join([*named, verdict]))
    stage_rows(connection, "staged", jobs, folders, summaries)
    used = {row["file"]: row["used"] for row in sql.rows(connection, "cells/rows_by_file", table="staged", filters=[])}
    for job, summary in zip(jobs, summaries, strict=True):
        placed = used.get(job.file.name, 0) + summary.get("outside_window", 0) + summary["rows"]["rejected"]
        if placed != summary["rows"]["read"]:
            raise DataError(
                f"{job.file.name}: {summary['rows']['read']:,} rows were read, but {placed:,} are accounted for; look for a stray quotation mark"
            )
    return summaries
