"""A source's files, once they are read, as one table. A study, `expose` and `inspect` all come through here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from tafelwerk import sql
from tafelwerk.intake.batch import excuse_rejected, stage_rejected, stage_rows
from tafelwerk.intake.delivery import Job
from tafelwerk.intake.discovery import refuse_copies
from tafelwerk.intake.portfolios.companies import CompanyJob
from tafelwerk.intake.portfolios.company import expose_company
from tafelwerk.intake.portfolios.movement import added_up
from tafelwerk.intake.portfolios.pooling import Pooling
from tafelwerk.intake.portfolios.twins import Sampled, stage_twins
from tafelwerk.intake.profile import ends_early
from tafelwerk.intake.summary import MovementLine, Summary, read_summary
from tafelwerk.recipe import reports
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import OpenClaims
from tafelwerk.recipe.reports import ReportCounts
from tafelwerk.recipe.sources import Filter, RecordsSource

_MOVEMENTS = ("entry_date", "exit_date", "observed_from")


@dataclass
class Delivered:
    """The files of a source, each with the folder of its results; and likewise its companies, if it goes by those."""

    jobs: Sequence[Job]
    folders: Sequence[Path]
    companies: Sequence[CompanyJob] = ()
    company_folders: Sequence[Path] = ()

    def __post_init__(self) -> None:
        self.summaries = [read_summary(folder) for folder in self.folders]

    def __iter__(self) -> Iterator[tuple[Job, Path, Summary]]:
        return zip(self.jobs, self.folders, self.summaries, strict=True)


@dataclass(frozen=True)
class Tables:
    """The names of the tables to make."""

    rows: str = "staged"
    rejected: str = "rejected"
    twins: str = "twins"


@dataclass
class Gathered:
    deliveries: list[str]
    """The values of the column `file` that have cells: the files, or the companies."""
    set_aside: dict[str, list[str]] = field(default_factory=dict)
    """The values of the filters' columns in rows that were not read."""
    movement: list[MovementLine] = field(default_factory=list)
    open_claims: OpenClaims | None = None
    doubts: list[Message] = field(default_factory=list)
    """Where a delivery is observed for less than it seems."""
    has_twins: bool = False
    reports: dict[str, list[ReportCounts]] = field(default_factory=dict)


def refuse_repeated_files(jobs: Sequence[Job]) -> None:
    """Extracts of two days may be alike, and so may the exits or claims of companies that have none."""
    refuse_copies([job.file for job in jobs if job.role in (None, "records")])


def with_companies(
    jobs: Sequence[Job],
    folders: Sequence[Path],
    companies: Sequence[CompanyJob],
    scratch: Path,
    say: Callable[[str], None],
    database: sql.Connection,
) -> Delivered:
    """Count the companies of files that are read, without a cache."""
    files = {job.file.name: folder for job, folder in zip(jobs, folders, strict=True)}
    results = [scratch / f"company {number}" for number in range(len(companies))]
    for number, (company, folder) in enumerate(zip(companies, results, strict=True), 1):
        say(f"counting {company.name} ({number} of {len(companies)})")
        folder.mkdir()
        expose_company(company, files, folder, say, database)
    return Delivered(jobs, folders, companies, results)


def gather(
    connection: sql.Connection, delivered: Delivered, uses: list[list[Filter]], tables: Tables, as_view: bool = False
) -> Gathered:
    """`uses` are the filters of each use of the source."""
    jobs, folders, summaries = delivered.jobs, delivered.folders, delivered.summaries
    gathered = Gathered([job.file.name for job in jobs])
    with TemporaryDirectory(prefix="tafelwerk-") as scratch:
        further: list[Path] = []
        if delivered.companies:
            refuse_copies([job.file for job, _, each in delivered if job.role == "claims" and each["rows"]["read"]])
            pooling = Pooling(connection, delivered.companies, delivered.company_folders)
            pooled = pooling.pool(tables.rows, list(delivered), Path(scratch))
            gathered = Gathered(pooled.labels, {}, pooled.movement, pooled.open_claims, pooled.doubts)
            gathered.reports = reports.by_event(each["reports"] for each, _ in pooling.parts)
            gathered.doubts += _early_ends_of_events(delivered)
            further = pooled.rejected
        else:
            stage_rows(connection, tables.rows, jobs, folders, summaries, as_view)
            gathered.movement = added_up(_movement_of_files(delivered), by_company=True)
            gathered.reports = reports.by_event(each.get("reports", {}) for each in summaries)
        stage_rejected(connection, tables.rejected, jobs, folders, summaries, further)
        gathered.set_aside = excuse_rejected(connection, tables.rejected, jobs, folders, summaries, uses, further)
    source = delivered.companies[0].counted if delivered.companies else jobs[0].source
    if isinstance(source, RecordsSource) and source.window and jobs[0].role != "snapshots":
        gathered.doubts += _early_ends(delivered, source)
        gathered.has_twins = stage_twins(connection, tables.twins, list(_sampled(delivered)), *source.days())
    return gathered


def _movement_of_files(delivered: Delivered) -> Iterator[MovementLine]:
    for job, _, summary in delivered:
        for line in summary.get("movement", ()):
            yield {
                **line,
                "company": line["company"] or job.file.stem,
                "pool": line["pool"] or job.file.path.parent.name,
            }


def _files_by_company(delivered: Delivered) -> list[tuple[str, str, list[Job]]]:
    """Of records."""
    if not delivered.companies:
        return [(job.file.stem, job.file.path.parent.name, [job]) for job in delivered.jobs]
    return [(each.name, each.pool, [job for job in each.own if job.role == "records"]) for each in delivered.companies]


def _sampled(delivered: Delivered) -> Iterator[Sampled]:
    folders = {job.file.name: folder for job, folder, _ in delivered}
    for number, (company, pool, jobs) in enumerate(_files_by_company(delivered)):
        yield from (Sampled(job.file.name, folders[job.file.name], company, pool, number) for job in jobs)


def _early_ends(delivered: Delivered, source: RecordsSource) -> Iterator[Message]:
    profiles = {job.file.name: summary["profile"] for job, _, summary in delivered}
    for _, _, jobs in _files_by_company(delivered):
        if not all(job.as_of for job in jobs) and (
            day := ends_early([profiles[job.file.name] for job in jobs], source.days()[1], _MOVEMENTS)
        ):
            yield Message(
                "{file} has no entry or exit after {day}, yet its contracts are observed until {last}; "
                "if it was made earlier, give that day as its `as_of`",
                file=[job.file.name for job in jobs],
                day=day,
                last=source.days()[1],
            )


def _early_ends_of_events(delivered: Delivered) -> Iterator[Message]:
    profiles = {job.file.name: summary["profile"] for job, _, summary in delivered}
    for company in delivered.companies:
        last = company.counted.days()[1]
        last = min(last, max(job.as_of or last for job in company.own if job.role in ("records", "snapshots")))
        for role, column in (("exits", "exit_date"), ("claims", "event_date")):
            names = [job.file.name for job in company.jobs if job.role == role]
            if day := ends_early([profiles[name] for name in names], last, [column]):
                yield Message(
                    "{file} has nothing after {day}, yet the contracts are observed until {last}; "
                    "add the later rows, or end the window earlier",
                    file=names,
                    day=day,
                    last=last,
                )
