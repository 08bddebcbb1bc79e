"""Count the files of one company into a folder of results. A column of companies may divide them into several."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypedDict, cast

import duckdb

from tafelwerk import sql
from tafelwerk.intake.delivery import ROWS, Job
from tafelwerk.intake.portfolios.companies import CompanyJob, named_by
from tafelwerk.intake.portfolios.episodes import Counted, Histories, RowsFile
from tafelwerk.intake.portfolios.extract_days import day_by_name
from tafelwerk.intake.progress import reporting
from tafelwerk.intake.summary import SUMMARY, Summary, read_summary
from tafelwerk.recipe.errors import DataError

_FEW_ROWS = 20_000


class CompanySummary(TypedDict):
    companies: list[Counted]
    """The results of each are in the folder of its position."""
    taken: dict[str, list[str]]
    """For each file of exits or claims that is divided by its column, the companies that took their rows."""


@dataclass(frozen=True)
class _Read:
    job: Job
    folder: Path
    summary: Summary

    @property
    def has_contracts(self) -> bool:
        return self.job.role in ("records", "snapshots")

    @property
    def named(self) -> set[str]:
        """The companies in its column."""
        return {name.lower() for name in self.summary["companies"] if name}


def expose_company(
    company: CompanyJob,
    folders: Mapping[str, Path],
    out: Path,
    say: Callable[[str], None] = lambda message: None,
    database: sql.Connection | None = None,
) -> None:
    """`folders` hold the files' rows, by the files' names. `out` must exist."""
    files = [_Read(job, folders[job.file.name], read_summary(folders[job.file.name])) for job in company.jobs]
    summary = CompanySummary(companies=[], taken={})
    is_small = sum(file.summary["rows"]["read"] for file in files) < _FEW_ROWS
    with reporting(say) as progress, TemporaryDirectory(dir=out, prefix=".counting-") as scratch:
        for position, (name, own) in enumerate(_divide(company, files).items()):
            (out / str(position)).mkdir()
            if database:
                connection = sql.branch(database)
            else:
                connection = sql.for_small_work() if is_small else sql.connect(spill=Path(scratch) / "spill")
            try:
                with closing(connection):
                    histories = Histories(connection, company, name, own, progress)
                    summary["companies"].append(histories.count(out / str(position), Path(scratch)))
            except duckdb.OutOfMemoryException:
                raise DataError(f"{name}: out of memory; raise TAFELWERK_MEMORY_LIMIT") from None
            for file in own:
                if file.by_column and file.role in ("exits", "claims"):
                    summary["taken"].setdefault(file.name, []).append(name)
    (out / SUMMARY).write_text(json.dumps(summary), encoding="utf-8")


def read_company_summary(folder: Path) -> CompanySummary:
    return cast(CompanySummary, json.loads((folder / SUMMARY).read_text(encoding="utf-8")))


def _divide(company: CompanyJob, files: list[_Read]) -> dict[str, list[RowsFile]]:
    """The files of each company that has contracts in them."""
    contracts = [file for file in files if file.has_contracts]
    spelt = sorted({name or company.name for file in contracts for name in file.summary["companies"] or [""]})
    names = list({name.lower(): name for name in reversed(spelt)}.values())[::-1]
    divided: dict[str, list[RowsFile]] = {name: [] for name in names}
    for file in files:
        if file.has_contracts:
            present = {(name or company.name).lower() for name in file.summary["companies"] or [""]}
            owners, by_column = [name for name in names if name.lower() in present], len(present) > 1
        else:
            is_shared = file.job in company.shared
            by_column = len(file.named) > 1 or (
                bool(file.named) and (is_shared or any(each.named for each in contracts))
            )
            owners = names if by_column else _owner_by_name(file, names, is_shared)
        for name in owners:
            own = divided[name]
            own.append(_rows_file(file, len(own) + 1, by_column, company.name if file.has_contracts else None))
    return divided


def _owner_by_name(file: _Read, names: list[str], is_shared: bool) -> list[str]:
    position = named_by(file.job.file, [(name, "") for name in names]) if len(names) > 1 else 0
    if is_shared or position is None:
        if not file.summary["companies"]:  # it has no row that can be read
            return []
        raise DataError(
            f"{file.job.file.name}: nothing says of which company these {file.job.role} are; put the company's name in "
            "that of the file or its folder, or give it a column company. If all files of one folder are one "
            "company's, set `company: folder`"
        )
    return [names[position]]


def _rows_file(file: _Read, number: int, by_column: bool, unnamed: str | None) -> RowsFile:
    job, day = file.job, file.job.as_of
    if job.role == "snapshots" and day is None and "as_of" not in file.summary["columns"]:
        day = day_by_name(job.file, file.summary["dialect"].get("sheet", ""))
    assert job.role
    return RowsFile(number, job.file.name, job.role, file.folder / ROWS, file.summary, day, by_column, unnamed)
