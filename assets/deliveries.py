"""Read each file once: results are kept under a hash of the file's bytes, the way of reading it, and the code."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from tafelwerk.intake.delivery import Job, read_delivery
from tafelwerk.recipe.digest import code_versions, digest
from tafelwerk.recipe.errors import DataError, TafelwerkError
from tafelwerk.release.files import flush

NAMED_FAILURES = 10


def read_deliveries(jobs: Sequence[Job], cache: Path, say: Callable[[str], None]) -> list[Path]:
    """The folder of results for each job. Every file that fails is named, not only the first."""
    folders = [cache / digest(job.file.sha256(), job.settings(), code_versions())[:32] for job in jobs]
    cache.mkdir(parents=True, exist_ok=True)
    for unused in set(cache.iterdir()) - set(folders):
        shutil.rmtree(unused, ignore_errors=True)
    missing = {folder: job for job, folder in zip(jobs, folders, strict=True) if not folder.is_dir()}
    errors: list[TafelwerkError] = []
    for count, (folder, job) in enumerate(missing.items(), 1):
        say(f"  reading {job.file.name} ({count} of {len(missing)}, {len(jobs) - len(missing)} unchanged)")
        try:
            read_into(job, job.file.sha256(), folder)
        except TafelwerkError as error:
            errors.append(error)
            if len(errors) == NAMED_FAILURES:
                break
    if errors:
        raise type(errors[0])("\n".join(map(str, errors)))
    return folders


def read_into(job: Job, sha256: str, folder: Path) -> None:
    """The folder appears complete or not at all, and only for the bytes that its name stands for."""
    unfinished = folder.with_suffix(".unfinished")
    unfinished.mkdir()
    try:
        read_delivery(job, unfinished)
        if job.file.sha256() != sha256:
            raise DataError(f"{job.file.name} changed while it was read; run again when it is complete")
        for path in unfinished.iterdir():
            flush(path)
        unfinished.rename(folder)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
