"""How each file of a source is read and what is in it, as far as reading gets."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from tafelwerk import sql
from tafelwerk.intake.batch import excuse_rejected, stage_rejected, stage_rows
from tafelwerk.intake.comparing import against_the_rest
from tafelwerk.intake.delivery import Job, open_reader, opened, read_delivery
from tafelwerk.intake.formats.grid import Seen
from tafelwerk.intake.profile import all_passed_over, date_ranges
from tafelwerk.intake.summary import PassedOver, Summary, read_summary
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.sources import RECORD_LIMIT_YEARS, Filter, RecordsSource, Window

MOST_REJECTED = 200


class RejectedRow(NamedTuple):
    row: int
    reason: str
    content: str


class Compared(NamedTuple):
    """A delivery's events beside those that the rest of its pool leads one to expect."""

    event: str | None
    actual: float
    ratio: float
    is_far: bool


@dataclass
class Inspected:
    job: Job
    seen: Seen = field(default_factory=Seen)
    summary: Summary | None = None
    """None if the file is refused."""
    refusal: str | None = None
    rejected: list[RejectedRow] = field(default_factory=list)
    against_the_rest: list[Compared] = field(default_factory=list)
    company: str = ""

    def passed_over(self) -> list[PassedOver]:
        if self.summary:
            return all_passed_over(
                self.summary, self.job.schema().fields, self.job.wanted.columns, self.job.source.holds
            )
        return self.seen.layout.passed_over if self.seen.layout else []


def inspect_files(jobs: Sequence[Job], uses: list[list[Filter]], scratch: Path) -> list[Inspected]:
    """`uses` are the filters of each use of the source."""
    files, folders = [Inspected(job, company=job.file.stem) for job in jobs], dict[str, Path]()
    scratch.mkdir(parents=True)
    for number, file in enumerate(files):
        (folder := scratch / str(number)).mkdir()
        try:
            read_delivery(file.job, folder, seen=file.seen)
            file.summary, folders[file.job.file.name] = read_summary(folder), folder
        except TafelwerkError as error:
            file.refusal = str(error)
    if read := [file for file in files if file.summary]:
        with closing(sql.connect(spill=scratch / "spill")) as connection:
            _set_side_by_side(connection, read, list(folders.values()), uses)
    return files


def _set_side_by_side(
    connection: sql.Connection, files: list[Inspected], folders: list[Path], uses: list[list[Filter]]
) -> None:
    jobs, summaries = [file.job for file in files], [file.summary for file in files if file.summary]
    stage_rejected(connection, "rejected", jobs, folders, summaries)
    excuse_rejected(connection, "rejected", jobs, folders, summaries, uses)
    for file in files:
        rows = sql.rows(connection, "staging/rejected_of", file=file.job.file.name, examples=MOST_REJECTED)
        file.rejected = [RejectedRow(**row) for row in rows]
    if jobs[0].source.holds != "cells":
        return
    stage_rows(connection, "staged", jobs, folders, summaries, as_view=True)
    columns, companies = (
        sql.columns(connection, "staged"),
        dict(sql.run(connection, "staging/lone_companies").fetchall()),
    )
    filters = [each for each in jobs[0].source.filters if each.column in columns]
    compared = against_the_rest(connection, "staged", jobs[0].source, filters) if len(files) > 1 else None
    for file in files:
        file.company = companies.get(file.job.file.name, file.company)
        if compared is not None:
            own = compared.loc[compared["file"] == file.job.file.name, list(Compared._fields)]
            file.against_the_rest = [Compared(*row) for row in own.itertuples(index=False)]


def with_own_window(jobs: Sequence[Job]) -> list[Job]:
    """Records by date for which nobody has named a window get one that holds all their entries and exits so far."""
    days = [date.fromisoformat(day) for job in jobs for day in _entries_and_exits(job)]
    is_by_age = not days and all(_is_by_age(job) for job in jobs)
    if is_by_age:
        return list(jobs)
    last = min(max(days, default=date.today()), date.today())
    first = min(max(min(days, default=last), last - timedelta(365 * (RECORD_LIMIT_YEARS - 2))), last)
    return [_within(job, first, last) for job in jobs]


def _within(job: Job, first: date, last: date) -> Job:
    assert isinstance(job.source, RecordsSource)
    window = Window.model_construct(first=max(first, date(1700, 1, 1)), last=last)
    return replace(job, source=job.source.model_copy(update={"window": window}))


def _entries_and_exits(job: Job) -> list[str]:
    dated = _within(job, date.today(), date.today())
    try:
        with opened(dated) as (connection, grid):
            ranges = date_ranges(open_reader(dated, connection, grid), 0)
    except TafelwerkError:
        return []
    return [day for name in ranges.keys() - {"birth_date"} for end in ("first", "last") if (day := ranges[name][end])]


def _is_by_age(job: Job) -> bool:
    try:
        with opened(job) as (_, grid):
            return "exit_age" in grid.layout.parts[0].columns
    except TafelwerkError:
        return False
