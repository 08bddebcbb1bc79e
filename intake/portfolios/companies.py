"""Which of a portfolio's files are whose."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from tafelwerk.intake.delivery import Job
from tafelwerk.intake.discovery import InputFile
from tafelwerk.intake.portfolios.extract_days import without_date
from tafelwerk.intake.vocabulary import plain, word
from tafelwerk.recipe.sources import RecordsSource, Wanted


@dataclass
class CompanyJob:
    """The files that are counted together. They depend on no others, so they can be cached or sent away."""

    name: str
    pool: str
    counted: RecordsSource
    """The source whose cells are made: the portfolio itself, or one with `claims_of` it."""
    wanted: Wanted
    own: list[Job] = field(default_factory=list)
    shared: list[Job] = field(default_factory=list)
    """Exits and claims whose names point to no company, so that a column must say whose each row is."""

    @property
    def jobs(self) -> list[Job]:
        return [*self.own, *self.shared]

    @property
    def source(self) -> RecordsSource:
        source = self.own[0].source
        assert isinstance(source, RecordsSource)
        return source

    def settings(self) -> list[object]:
        """Everything besides the files' rows that the result depends on."""
        keys = {"window", "events", "other_exits", "method", "age", "last_duration", "count", "vanished", "claims_of"}
        sources = [each.model_dump(mode="json", include=keys) for each in (self.source, self.counted)]
        wanted = sorted(self.wanted.columns), self.wanted.amount_cuts, self.wanted.reported
        files = [(job.file.name, str(job.as_of)) for job in self.jobs]
        return [self.name, self.pool, sources, wanted, files, len(self.shared)]


def _folders(file: InputFile) -> list[str]:
    """A folder for each year is none for a company."""
    parts = [part for part in PurePosixPath(file.name).parts[:-1] if part != ".."] or [file.path.parent.name]
    return [name for part in parts if (name := without_date(part))]


def _owners(jobs: Sequence[Job], by_folder: bool) -> list[tuple[str, str]]:
    """Each file's company and pool."""
    if not by_folder:
        stems = [without_date(job.file.stem) if job.role == "snapshots" else job.file.stem for job in jobs]
        pools = [(_folders(job.file) or [""])[-1] for job in jobs]
        return [(stem or pool or "portfolio", pool) for stem, pool in zip(stems, pools, strict=True)]
    paths = [_folders(job.file) for job in jobs]
    # In alpina/extracts and borea/extracts, the companies are what differs.
    while all(paths) and len(set(map(tuple, paths))) > 1 and len({path[-1].casefold() for path in paths}) == 1:
        paths = [path[:-1] for path in paths]
    return [(path[-1] if path else "portfolio", path[-2] if len(path) > 1 else "") for path in paths]


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", plain(name)))


def named_by(file: InputFile, companies: Sequence[tuple[str, str]]) -> int | None:
    """The position of the one company, with its pool, that the file's folders or its own name point to."""
    folders = {word(name) for name in _folders(file)}
    found = [index for index, (name, _) in enumerate(companies) if word(name) in folders]
    if not found:
        # alpina_policies and borea_policies are told apart by their first words.
        words = [_words(name) for name, _ in companies]
        telling = [own - set.intersection(*words) or own for own in words]
        fitting = {index: own for index, own in enumerate(telling) if own and own <= _words(file.stem)}
        found = [index for index, own in fitting.items() if all(own >= other for other in fitting.values())]
    if len(found) > 1:
        found = [index for index in found if word(companies[index][1]) in folders]
    return found[0] if len(found) == 1 else None


def plan_companies(jobs: Sequence[Job], counted: RecordsSource, wanted: Wanted) -> list[CompanyJob]:
    """None for records that are counted file by file."""
    contracts = [job for job in jobs if job.role in ("records", "snapshots")]
    by_folder = any(getattr(job.source, "company", None) == "folder" for job in contracts)
    by_owner: dict[tuple[str, str], CompanyJob] = {}
    for job, (name, pool) in zip(contracts, _owners(contracts, by_folder), strict=True):
        company = by_owner.setdefault((name.casefold(), pool.casefold()), CompanyJob(name, pool, counted, wanted))
        company.own.append(job)
    companies = list(by_owner.values())
    for job in (each for each in jobs if each.role in ("exits", "claims")):
        position = named_by(job.file, list(by_owner)) if len(companies) > 1 else 0
        for company in companies if position is None else [companies[position]]:
            (company.shared if position is None else company.own).append(job)
    return companies
