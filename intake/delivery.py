"""Read one file to a folder of results. A job depends on nothing but its file, so it can be cached or sent away."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from tafelwerk import sql
from tafelwerk.intake.contracts import check_contracts, contracts_schema
from tafelwerk.intake.discovery import InputFile, find_files
from tafelwerk.intake.grid import Grid, GridOpener
from tafelwerk.intake.progress import reporting
from tafelwerk.intake.reader import Reader, RowCounts
from tafelwerk.intake.records import expose_records, records_schema
from tafelwerk.intake.schema import SCHEMAS, Schema
from tafelwerk.intake.xtbml import soa_file
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.sources import FileSource, Reading, RecordsSource, SoaSource, Source, Wanted

ROWS, REJECTED, SUMMARY = "rows.parquet", "rejected.parquet", "summary.json"
_READ_WITH = {"kind", "unit", "table", "events", "other_exits", "method", "age", "age_unit", "exposure_kind"}


@dataclass(frozen=True)
class Job:
    file: InputFile
    source: Source
    reading: Reading
    wanted: Wanted
    one_of_many: bool = False

    def settings(self) -> dict[str, Any]:
        """Everything besides the file's bytes that the result depends on."""
        is_records = isinstance(self.source, RecordsSource)
        columns = sorted(self.wanted.columns) if is_records or self.source.holds == "contracts" else None
        keys = _READ_WITH | ({"window"} if is_records else set())
        return self.source.model_dump(mode="json", include=keys) | {
            "reading": self.reading.model_dump(mode="json"),
            "wanted": [columns, sorted(self.wanted.numeric), self.wanted.amount_cuts, self.wanted.reported],
            "one_of_many": self.one_of_many,
        }

    def schema(self) -> Schema:
        if isinstance(self.source, RecordsSource):
            schema = records_schema(self.source, self.wanted.columns)
        elif self.source.holds == "contracts":
            schema = contracts_schema(self.wanted.columns)
        else:
            schema = replace(SCHEMAS[self.source.holds], unit=getattr(self.source, "unit", None))
        return replace(schema, numeric=self.wanted.numeric)


def plan_jobs(source: Source, base: Path, wanted: Wanted) -> list[Job]:
    if isinstance(source, SoaSource):
        return [
            Job(InputFile(soa_file(number), f"SOA table {number} ({sex})"), source, Reading(sex=sex), wanted)
            for sex, number in source.id.items()
        ]
    assert isinstance(source, FileSource)
    files = find_files(source.path, base)
    for pattern in source.deliveries:
        if not any(_matches(file, pattern) for file in files):
            raise StudyError(f"deliveries: no file matches '{pattern}'")
    return [Job(file, source, _reading(source, file), wanted, len(files) > 1) for file in files]


def _matches(file: InputFile, pattern: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in (file.name, file.path.name, file.stem))


def _reading(source: FileSource, file: InputFile) -> Reading:
    reading = Reading(columns=source.columns, dialect=source.dialect, sex=source.sex, select=source.select)
    # Where several patterns match, the one that spells out most of the name has the last word.
    for pattern in sorted(source.deliveries, key=lambda pattern: (len(re.sub(r"[*?]", "", pattern)), pattern)):
        if _matches(file, pattern):
            own = source.deliveries[pattern]
            reading = Reading(
                columns=reading.columns | own.columns,
                dialect=reading.dialect.model_copy(update=own.dialect.model_dump(exclude_unset=True)),
                sex=own.sex or reading.sex,
                select=own.select or reading.select,
            )
    return reading


@contextmanager
def opened(
    job: Job, scratch_parent: Path | None = None, schema: Schema | None = None, database: sql.Connection | None = None
) -> Iterator[tuple[sql.Connection, Grid]]:
    """The job's file as a grid, in a database of its own unless one is given. Errors inside get the file's name."""
    with (
        naming(job.file),
        TemporaryDirectory(dir=scratch_parent, prefix=".reading-") as scratch,
        closing(sql.branch(database) if database else sql.connect(spill=Path(scratch) / "spill")) as connection,
    ):
        table = getattr(job.source, "table", None)
        opener = GridOpener(connection, Path(scratch), schema or job.schema(), job.reading, job.one_of_many, table)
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
    job: Job, folder: Path, say: Callable[[str], None] = lambda message: None, database: sql.Connection | None = None
) -> None:
    """Write `ROWS`, `SUMMARY` and, if the file has rows that do not fit, `REJECTED` into an existing folder."""
    with reporting(say) as progress, opened(job, folder, database=database) as (connection, grid):
        progress.doing = "finding the dialect"
        reader = Reader(connection, grid, job.schema(), job.reading.dialect)
        if isinstance(job.source, RecordsSource):
            counts, summary = expose_records(reader, job.source, job.wanted, folder / ROWS, folder / REJECTED, progress)
        else:
            if grid.found["format"] == "hmd" and getattr(job.source, "exposure_kind", "central") != "central":
                raise StudyError("the HMD's exposure is central; add `exposure_kind: central` to the source")
            progress.doing = "reading the rows"
            counts, summary = _read_rows(reader, job.source.holds == "contracts", folder), {}
        if not counts.read:
            raise DataError(f"no data below the header in row {grid.layout.header_row}")
    summary |= {"rows": asdict(counts), "dialect": reader.found, "columns": reader.names}
    (folder / SUMMARY).write_text(json.dumps(summary), encoding="utf-8")


def _read_rows(reader: Reader, holds_contracts: bool, folder: Path) -> RowCounts:
    relation = "checked" if holds_contracts else "parsed"
    if holds_contracts and len(reader.parts) == 1:
        # A portfolio is large and mostly clean, and then one parallel pass is enough.
        reader.parse(numbered=False)
        check_contracts(reader)
        if sql.run(reader.connection, "reading/hold_rows", relation=relation).fetchall() == [(reader.all_rows(), 0)]:
            rows_above = reader.grid.layout.rows_above_data
            sql.run(reader.connection, "reading/export_held_rows", rows_above=rows_above, path=folder / ROWS)
            return RowCounts(reader.all_rows())
    reader.parse(numbered=True)
    if holds_contracts:
        check_contracts(reader)
    sql.run(reader.connection, "reading/export_rows", relation=relation, path=folder / ROWS)
    return reader.account(relation, folder / REJECTED)


def read_summary(folder: Path) -> dict[str, Any]:
    return json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
