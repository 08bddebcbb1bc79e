"""Read one file to a folder of results. A job depends on nothing but its file, so it can be cached or sent away."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from tafelwerk import sql
from tafelwerk.intake.discovery import InputFile
from tafelwerk.intake.formats.grid import Grid, GridOpener, Seen
from tafelwerk.intake.jobs import Job as Job
from tafelwerk.intake.jobs import plan_jobs as plan_jobs
from tafelwerk.intake.layout.names import codes_by_column, names_known, refuse_stray_codes
from tafelwerk.intake.layout.schema import Schema
from tafelwerk.intake.portfolios.contracts import check_contracts, stage_if_clean
from tafelwerk.intake.portfolios.records import expose_records
from tafelwerk.intake.portfolios.rows import write_rows
from tafelwerk.intake.profile import table_profile
from tafelwerk.intake.progress import reporting
from tafelwerk.intake.rates import events_from_rate, settle_rates
from tafelwerk.intake.reader import Outcome, Reader, RowCounts
from tafelwerk.intake.subtotals import set_totals_aside
from tafelwerk.intake.summary import Content, Summary, write_summary
from tafelwerk.intake.summary import read_summary as read_summary
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import (
    CellsSource,
    RecordsSource,
)

ROWS, REJECTED = "rows.parquet", "rejected.parquet"
_SMALL_BYTES, _NOT_PACKED = 200_000, (".csv", ".txt", ".tsv", ".xml")


def _connect(path: Path, size: int, scratch: Path) -> sql.Connection:
    """A packed file can unfold to more rows than the memory holds, however small it is."""
    is_small = path.suffix.lower() in _NOT_PACKED and size < _SMALL_BYTES
    return sql.for_small_work() if is_small else sql.connect(spill=scratch / "spill")


@contextmanager
def opened(
    job: Job,
    scratch_parent: Path | None = None,
    schema: Schema | None = None,
    database: sql.Connection | None = None,
    seen: Seen | None = None,
) -> Iterator[tuple[sql.Connection, Grid]]:
    """The job's file as a grid, in a database of its own unless one is given. Errors inside get the file's name."""
    size = job.file.size()
    with (
        naming(job.file),
        TemporaryDirectory(dir=scratch_parent, prefix=".reading-") as scratch,
        closing(sql.branch(database) if database else _connect(job.file.path, size, Path(scratch))) as connection,
    ):
        table, select_age = (getattr(job.source, key, None) for key in ("table", "select_age"))
        settings = schema or job.schema(), job.reading, job.one_of_many, table, select_age
        opener = GridOpener(connection, Path(scratch), *settings, seen or Seen())
        yield connection, opener.open(job.file.path)


@contextmanager
def naming(file: InputFile) -> Iterator[None]:
    try:
        yield
    except (DataError, StudyError) as error:
        kind = StudyError if isinstance(error, StudyError) else DataError
        raise kind(f"{file.name}{', ' if str(error).startswith('row ') else ': '}{error}") from None
    except duckdb.OutOfMemoryException:
        raise DataError(f"{file.name}: out of memory; raise TAFELWERK_MEMORY_LIMIT or split the file") from None
    except (duckdb.InvalidInputException, duckdb.IOException, OSError) as error:
        raise DataError(f"{file.name}: cannot be read: {str(error).splitlines()[0]}") from None


def read_delivery(
    job: Job,
    folder: Path,
    say: Callable[[str], None] = lambda message: None,
    database: sql.Connection | None = None,
    seen: Seen | None = None,
    table: str | None = None,
) -> None:
    """Write `ROWS`, the summary and, if the file has rows that do not fit, `REJECTED` into an existing folder.

    `seen` gathers what is learnt on the way, with the first rows, so that it can be shown even if the file is refused.
    Contracts without a fault go into the `table` of the `database` instead, if one is named; `ROWS` is then absent.
    """
    table = table if job.source.holds == "contracts" else None
    with reporting(say) as progress, opened(job, folder, database=database, seen=seen) as (connection, grid):
        progress.doing = "finding the dialect"
        if seen is not None:
            seen.layout = grid.layout
        known = names_known(job.reading, grid.layout, job.schema().fields)
        if not job.one_of_many:
            refuse_stray_codes(job.reading.codes, known, "the file lacks")
        reader = open_reader(job, connection, grid, is_streamed=table is not None)
        if seen is not None:
            reader.parse(numbered=True)
            seen.found, seen.first_rows = reader.found, sql.rows(connection, "reading/first_rows")
        paths = folder / ROWS, folder / REJECTED
        if isinstance(job.source, RecordsSource) and job.role:
            progress.doing = "reading the rows"
            outcome = write_rows(reader, job.role, job.source, job.wanted, job.as_of, *paths)
        elif isinstance(job.source, RecordsSource):
            outcome = expose_records(reader, job.source, job.wanted, *paths, progress, job.as_of, job.one_of_many)
        else:
            progress.doing = "reading the rows"
            outcome = _read_rows(reader, job, folder, table)
        # A company may have no exit or claim, and no contract on the day of its first extract.
        if not outcome.counts.read and job.role in (None, "records"):
            raise DataError(f"no data below the header in row {grid.layout.header_row}")
    columns = ["events" if name == "rate" and job.source.holds == "cells" else name for name in reader.names]
    counts = outcome.counts
    summary: Summary = {
        **outcome.content,
        "rows": {"read": counts.read, "rejected": counts.rejected, "skipped": counts.skipped},
        "dialect": reader.found,
        "passed_over": reader.passed_over,
        "columns": columns,
        "keys": reader.keys,
        "names": {"known": known, "mapped_but_absent": grid.layout.mapped_but_absent},
        "profile": outcome.profile,
        "warnings": outcome.warnings,
    }
    write_summary(folder, summary)


def open_reader(job: Job, connection: sql.Connection, grid: Grid, is_streamed: bool = False) -> Reader:
    if grid.found["format"] == "hmd" and getattr(job.source, "exposure_kind", "central") != "central":
        raise StudyError("the HMD's exposure is central; add `exposure_kind: central` to the source")
    codes = codes_by_column(job.reading, grid.layout)
    # Records can be too many to hold, and are summed as they stream by.
    is_held = not (is_streamed or isinstance(job.source, RecordsSource))
    window = None if job.role else getattr(job.source, "window", None)
    return Reader(connection, grid, job.schema(), job.reading.dialect, codes, is_held, window and window.last)


def _read_rows(reader: Reader, job: Job, folder: Path, table: str | None) -> Outcome:
    holds, content, warnings = job.source.holds, Content(), list[Message]()
    if table and (clean := stage_if_clean(reader, table, job.file.name)):
        return Outcome(RowCounts(clean), table_profile(reader, folder / ROWS, clean))
    reader.parse(numbered=True)
    if holds == "contracts":
        check_contracts(reader)
    sql.run(reader.connection, "reading/judged", relation="checked" if holds == "contracts" else "parsed")
    if isinstance(job.source, CellsSource) and "rate" in reader.names:
        events_from_rate(reader, job.source.exposure_kind == "central")
    if holds == "rates":
        settle_rates(reader, *(getattr(job.source, key, None) for key in ("rate_per", "select_age")))
    elif holds in ("cells", "weights"):
        content["subtotals"], warnings = set_totals_aside(reader, job.wanted.named)
    sql.run(reader.connection, "reading/export_rows", path=folder / ROWS)
    is_clean = sql.rows(reader.connection, "reading/count_problems")[0]["problems"] == 0
    counts = RowCounts(reader.all_rows()) if is_clean else reader.account("judged", folder / REJECTED)
    return Outcome(counts, table_profile(reader, folder / ROWS, counts.read), warnings, content)
