"""Read one file into its folder of the cache, in this process or on a worker."""

import shutil
import uuid
from collections.abc import Callable
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.delivery import Job, read_delivery
from tafelwerk.recipe.errors import DataError
from tafelwerk.release.files import flush


def read_into(
    job: Job,
    sha256: str,
    folder: Path,
    say: Callable[[str], None] = lambda message: None,
    database: sql.Connection | None = None,
) -> None:
    """The folder appears complete or not at all, and only for the bytes that its name stands for."""
    # A worker that was given up for dead may still be at the same job.
    unfinished = folder.with_suffix(f".{uuid.uuid4().hex[:8]}.unfinished")
    unfinished.mkdir()
    try:
        read_delivery(job, unfinished, say, database)
        if job.file.sha256() != sha256:
            raise DataError(f"{job.file.name} changed while it was read; run again when it is complete")
        for path in unfinished.iterdir():
            flush(path)
        try:
            unfinished.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
