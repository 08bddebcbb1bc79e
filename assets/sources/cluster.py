"""Expose deliveries on a Dask cluster. Only jobs travel; records and cells stay on storage that all machines share."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from tafelwerk.assets.sources.cached_read import count_into, read_into
from tafelwerk.intake.delivery import Job
from tafelwerk.intake.portfolios.companies import CompanyJob
from tafelwerk.recipe.digest import code_versions
from tafelwerk.recipe.errors import DataError, StudyError, TafelwerkError

VARIABLE = "TAFELWERK_DASK_SCHEDULER"
PATIENCE_SECONDS = 60
"""How long a scheduler may be out of reach or without workers."""


def scheduler_address() -> str | None:
    return os.environ.get(VARIABLE, "").strip() or None


class _Task(NamedTuple):
    name: str
    size: int
    """In bytes. The largest go first, so that no worker is left with one at the end."""
    work: Callable[..., None]
    arguments: tuple[object, ...]


def read_on_cluster(address: str, missing: dict[Path, Job], say: Callable[[str], None]) -> list[TafelwerkError]:
    """Fill each job's folder, and give the faults found in the files."""
    tasks = {
        folder: _Task(job.file.name, job.file.size(), _work, (job, job.file.sha256(), folder))
        for folder, job in missing.items()
    }
    return _carry_out(address, tasks, say)


def count_on_cluster(
    address: str, missing: dict[Path, CompanyJob], files: dict[str, Path], say: Callable[[str], None]
) -> list[TafelwerkError]:
    """A company is one task, which reads those of its files that are not in their folders yet, and counts them."""
    tasks = {}
    for folder, company in missing.items():
        own = {job.file.name: (job.file.sha256(), files[job.file.name]) for job in company.jobs}
        size = sum(job.file.size() for job in company.own)
        tasks[folder] = _Task(company.name, size, _work_on_company, (company, own, folder))
    return _carry_out(address, tasks, say)


def _carry_out(address: str, tasks: dict[Path, _Task], say: Callable[[str], None]) -> list[TafelwerkError]:
    """Dask hands a lost worker's task to another."""
    errors: dict[str, TafelwerkError] = {}
    with _client(address) as client:
        futures = {_submit(client, task): folder for folder, task in tasks.items()}
        say(f"  exposing {len(tasks)} deliveries on {address}")
        for count, future in enumerate(_as_done(client, set(futures), say), 1):
            name = tasks[futures[future]].name
            try:
                future.result()
            except TafelwerkError as error:
                errors[name] = error
            except Exception as error:  # whatever a cluster can do wrong: workers killed by the file, a full disk, ...
                errors[name] = DataError(f"{name}: the cluster could not read it: {type(error).__name__}: {error}")
            else:
                if not futures[future].is_dir():
                    errors[name] = _not_shared(futures[future].parent)
            say(f"  {'failed on' if name in errors else 'read'} {name} ({count} of {len(tasks)})")
    return list({str(errors[name]): errors[name] for name in sorted(errors)}.values())


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(f"{VARIABLE} is set, but Dask is not installed; install tafelwerk[dask]") from None
    try:
        with Client(address, timeout=PATIENCE_SECONDS, set_as_default=False) as client:
            yield client
    except (OSError, ValueError) as error:
        raise DataError(
            f"the Dask scheduler {address} cannot be used ({error}); start it, or unset {VARIABLE}"
        ) from None


def _submit(client: Any, task: _Task) -> Any:
    key = f"expose-{uuid.uuid4().hex}"
    return client.submit(task.work, *task.arguments, code_versions(), key=key, priority=task.size)


def _as_done(client: Any, waiting: set[Any], say: Callable[[str], None]) -> Iterator[Any]:
    from distributed import wait

    staffed_at = time.monotonic()
    while waiting:
        # Whether they are done, failed or cancelled, the futures themselves tell below.
        with suppress(Exception):
            wait(waiting, timeout=5, return_when="FIRST_COMPLETED")
        done = {future for future in waiting if future.done()}
        yield from done
        waiting -= done
        if done or client.nthreads():
            staffed_at = time.monotonic()
        elif time.monotonic() - staffed_at > PATIENCE_SECONDS:
            raise DataError(f"the Dask scheduler has had no worker for {PATIENCE_SECONDS} s; start one and run again")
        else:
            say("  waiting for a Dask worker")


def _work(job: Job, sha256: str, folder: Path, code: dict[str, str]) -> None:
    """Runs on a worker."""
    _refuse_other_code(code)
    _require_shared(job.file.path, folder.parent)
    read_into(job, sha256, folder)


def _work_on_company(
    company: CompanyJob, files: dict[str, tuple[str, Path]], folder: Path, code: dict[str, str]
) -> None:
    """Runs on a worker. `files` are the hash and the folder of each file, by its name."""
    _refuse_other_code(code)
    _require_shared(folder.parent)
    for job in company.jobs:
        sha256, own = files[job.file.name]
        if not own.is_dir():
            _work(job, sha256, own, code)
    count_into(company, {name: own for name, (_, own) in files.items()}, folder)


def _refuse_other_code(code: dict[str, str]) -> None:
    if differing := [name for name, version in code_versions().items() if code.get(name) != version]:
        raise DataError(f"a Dask worker differs in {', '.join(differing)}; install the same versions on all machines")


def _require_shared(*paths: Path) -> None:
    for path in paths:
        if not path.exists():
            raise _not_shared(path)


def _not_shared(path: Path) -> DataError:
    return DataError(f"a Dask worker does not see {path}; deliveries and workspace need the same path on all machines")
