"""Read one file, or count one company, into its folder of the cache, in this process or on a worker."""

import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.delivery import Job, read_delivery
from tafelwerk.intake.portfolios.companies import CompanyJob
from tafelwerk.intake.portfolios.company import expose_company
from tafelwerk.recipe.errors import DataError
from tafelwerk.release.files import flush


@contextmanager
def _whole_or_absent(folder: Path) -> Iterator[Path]:
    # A worker that was given up for dead may still be at the same job.
    unfinished = folder.with_suffix(f".{uuid.uuid4().hex[:8]}.unfinished")
    unfinished.mkdir()
    try:
        yield unfinished
        for path in unfinished.rglob("*.*"):
            flush(path)
        try:
            unfinished.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def read_into(
    job: Job,
    sha256: str,
    folder: Path,
    say: Callable[[str], None] = lambda message: None,
    database: sql.Connection | None = None,
) -> None:
    """The folder appears complete or not at all, and only for the bytes that its name stands for."""
    with _whole_or_absent(folder) as unfinished:
        read_delivery(job, unfinished, say, database)
        if job.file.sha256() != sha256:
            raise DataError(f"{job.file.name} changed while it was read; run again when it is complete")


def count_into(
    company: CompanyJob, files: Mapping[str, Path], folder: Path, say: Callable[[str], None] = lambda message: None
) -> None:
    """`files` are the folders of the company's files, by their names."""
    with _whole_or_absent(folder) as unfinished:
        expose_company(company, files, unfinished, say)
