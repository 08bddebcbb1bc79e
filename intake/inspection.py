"""How each file of a source is read and what is in it, as far as reading gets."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tafelwerk import sql
from tafelwerk.intake.batch import stage_rejected
from tafelwerk.intake.comparing import against_the_rest
from tafelwerk.intake.delivery import Job, open_reader, opened, read_delivery
from tafelwerk.intake.formats.grid import Seen
from tafelwerk.intake.gathering import Delivered, Tables, gather, with_companies
from tafelwerk.intake.portfolios.companies import plan_companies
from tafelwerk.intake.portfolios.extract_days import day_by_name
from tafelwerk.intake.portfolios.pooling import spell_open_claims
from tafelwerk.intake.portfolios.twins import counted_twice, how_to_read_them
from tafelwerk.intake.profile import all_passed_over, date_ranges
from tafelwerk.intake.summary import MovementLine, PassedOver, Summary, read_summary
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
    days: list[date] = field(default_factory=list)
    """Of an extract."""
    movement: list[MovementLine] = field(default_factory=list)

    def passed_over(self) -> list[PassedOver]:
        if self.summary:
            return all_passed_over(
                self.summary, self.job.schema().fields, self.job.wanted.columns, self.job.source.holds
            )
        return self.seen.layout.passed_over if self.seen.layout else []


@dataclass
class Inspection:
    """The files of one source, and what shows only when they are put together."""

    files: list[Inspected]
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def inspect_files(jobs: Sequence[Job], uses: list[list[Filter]], scratch: Path) -> Inspection:
    """`uses` are the filters of each use of the source."""
    inspection, folders = Inspection([Inspected(job, company=job.file.stem) for job in jobs]), list[Path]()
    scratch.mkdir(parents=True)
    for number, file in enumerate(inspection.files):
        (folder := scratch / str(number)).mkdir()
        try:
            read_delivery(file.job, folder, seen=file.seen)
            if file.job.role == "snapshots":
                file.days = _days_of_extract(file.job, read_summary(folder))
            file.summary = read_summary(folder)
            folders.append(folder)
        except TafelwerkError as error:
            file.refusal = str(error)
    if jobs[0].role:
        _name_companies(inspection.files)
    if read := [file for file in inspection.files if file.summary]:
        with closing(sql.connect(spill=scratch / "spill")) as connection:
            read_jobs, summaries = [file.job for file in read], [file.summary for file in read if file.summary]
            stage_rejected(connection, "rejected", read_jobs, folders, summaries)
            if not (jobs[0].role and _lacks_its_other_files(inspection.files)):
                try:
                    _put_together(connection, inspection, folders, uses, scratch)
                except TafelwerkError as error:
                    inspection.errors.append(str(error))
            for file in read:
                rows = sql.rows(connection, "staging/rejected_of", file=file.job.file.name, examples=MOST_REJECTED)
                file.rejected = [RejectedRow(**row) for row in rows]
    return inspection


def _days_of_extract(job: Job, summary: Summary) -> list[date]:
    """The first and the last, where one file holds several."""
    if column := summary["profile"]["dates"].get("as_of"):
        return sorted({date.fromisoformat(day) for day in (column["first"], column["last"]) if day})
    return [job.as_of or day_by_name(job.file)]


def _name_companies(files: list[Inspected]) -> None:
    source = files[0].job.source
    assert isinstance(source, RecordsSource)
    companies = plan_companies([file.job for file in files], source, files[0].job.wanted)
    names = {job.file.name: company.name for company in companies for job in company.own}
    for file in files:
        file.company = names.get(file.job.file.name, file.company)


def _lacks_its_other_files(files: list[Inspected]) -> bool:
    """Without a refused file, or with a lone extract, contracts would seem to vanish."""
    days = {day for file in files for day in file.days}
    return any(file.refusal for file in files) or (len(days) == 1 and not getattr(files[0].job.source, "window", None))


def _put_together(
    connection: sql.Connection, inspection: Inspection, folders: list[Path], uses: list[list[Filter]], scratch: Path
) -> None:
    files = [file for file in inspection.files if file.summary]
    jobs, days = [file.job for file in files], [day for file in files for day in file.days]
    if days and not getattr(jobs[0].source, "window", None):
        jobs = [_within(job, min(days) + timedelta(1), max(days)) for job in jobs]
    source, delivered = jobs[0].source, Delivered(jobs, folders)
    if isinstance(source, RecordsSource):
        companies = plan_companies(jobs, source, jobs[0].wanted)
        delivered = with_companies(jobs, folders, companies, scratch, lambda message: None, connection)
    gathered = gather(connection, delivered, uses, Tables(), as_view=True)
    for file, summary in zip(files, delivered.summaries, strict=True):
        file.summary = summary
    if source.holds != "cells":
        return
    inspection.warnings += map(str, gathered.doubts)
    inspection.notes += [spell_open_claims(gathered.open_claims)] if gathered.open_claims else []
    columns = sql.columns(connection, "staged")
    filters = [each for each in source.filters if each.column in columns]
    if gathered.has_twins and (twice := counted_twice(connection, "twins", "staged", [filters])):
        # A map, a table's own filter or a preferred pool may still keep them apart in a run.
        inspection.warnings.append(f"{twice[0]}. {how_to_read_them(getattr(source, 'path', ()))}")
    named = dict(sql.run(connection, "staging/lone_companies").fetchall())
    compared = against_the_rest(connection, "staged", source, filters) if len(gathered.deliveries) > 1 else None
    for file in files:
        file.company = named.get(file.job.file.name, file.company) if not file.job.role else file.company
        file.movement = _movement_of(file)
        if compared is not None and not file.job.role:
            file.against_the_rest = _compared(compared, file.job.file.name)
    # What is said of a company as a whole stands with its last file of contracts.
    last_files = {file.company.lower(): file for file in files if file.job.role in ("records", "snapshots")}
    for company, file in last_files.items():
        own = {name.lower() or company for each in files if each.company.lower() == company for name in _named_in(each)}
        file.movement = [line for line in gathered.movement if (line["company"] or "").lower() in own]
        if compared is not None and len(own) == 1:
            file.against_the_rest = _compared(compared, next(iter(own)))


def _named_in(file: Inspected) -> list[str]:
    return file.summary["companies"] if file.summary and file.job.role in ("records", "snapshots") else []


def _movement_of(file: Inspected) -> list[MovementLine]:
    return file.summary.get("movement", []) if file.summary else []


def _compared(compared: pd.DataFrame, delivery: str) -> list[Compared]:
    own = compared.loc[compared["file"].str.lower() == delivery.lower(), list(Compared._fields)]
    return [Compared(*row) for row in own.itertuples(index=False)]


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
