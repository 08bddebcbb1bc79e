"""Read each file once: results are kept under a hash of the file's bytes, the way of reading it, and the code."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Lock

from tafelwerk.assets.sources.cached_read import read_into
from tafelwerk.assets.sources.cluster import read_on_cluster, scheduler_address
from tafelwerk.assets.sources.side_by_side import read_side_by_side
from tafelwerk.intake.delivery import Job
from tafelwerk.recipe.digest import code_versions, digest
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.sources import RecordsSource

NAMED_FAILURES = 10


def read_deliveries(
    jobs: Sequence[Job], cache: Path, say: Callable[[str], None], reusable: Path | None = None
) -> list[Path]:
    """The folder of results for each job. Every file that fails is named, not only the first."""
    folders = [folder_of(job, cache) for job in jobs]
    prepare_cache(folders, cache, reusable)
    missing = {folder: job for job, folder in zip(jobs, folders, strict=True) if not folder.is_dir()}
    if missing and isinstance(jobs[0].source, RecordsSource) and (address := scheduler_address()):
        raise_together(read_on_cluster(address, missing, say))
    else:
        raise_together(read_here(missing, len(jobs) - len(missing), say))
    return folders


def folder_of(job: Job, cache: Path) -> Path:
    return cache / digest(job.file.sha256(), job.settings(), code_versions())[:32]


def prepare_cache(folders: Sequence[Path], cache: Path, reusable: Path | None) -> None:
    """Remove all but these folders, and take those that are missing from another cache if it has them."""
    cache.mkdir(parents=True, exist_ok=True)
    for unused in set(cache.iterdir()) - set(folders):
        with suppress(OSError):
            shutil.rmtree(unused.rename(unused.with_suffix(".unused")), ignore_errors=True)
    for folder in folders:
        if reusable and not folder.is_dir():
            _copy_if_whole(reusable / folder.name, folder)


def raise_together(errors: Sequence[TafelwerkError]) -> None:
    if errors:
        raise type(errors[0])("\n".join(map(str, errors[:NAMED_FAILURES])))


def _copy_if_whole(cached: Path, folder: Path) -> None:
    """A run may be clearing its cache just now. It renames a folder first, so one that is still there was whole."""
    with suppress(OSError):
        shutil.copytree(cached, folder)
        if cached.is_dir():
            return
    shutil.rmtree(folder, ignore_errors=True)


def read_here(missing: dict[Path, Job], unchanged: int, say: Callable[[str], None]) -> list[TafelwerkError]:
    errors: list[TafelwerkError] = []
    begun, saying = set[str](), Lock()

    def announce(job: Job) -> None:
        with saying:
            if job.file.name not in begun:
                begun.add(job.file.name)
                say(f"  reading {job.file.name} ({len(begun)} of {len(missing)}, {unchanged} unchanged)")

    if len(missing) > 1:
        read_side_by_side(missing, announce)
    for folder, job in missing.items():
        if folder.is_dir():
            continue
        announce(job)
        try:
            read_into(job, job.file.sha256(), folder, say)
        except TafelwerkError as error:
            errors.append(error)
            if len(errors) == NAMED_FAILURES:
                break
    return errors
