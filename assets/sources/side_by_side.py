"""Read several files of records at once. DuckDB keeps all cores busy only on a large file."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from threading import Event

from tafelwerk import sql
from tafelwerk.assets.sources.cached_read import read_into
from tafelwerk.intake.delivery import Job
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.sources import RecordsSource

_FEWEST_BYTES, _MOST_BYTES = 200_000, 40_000_000
_READ_BY_DUCKDB = (".parquet", ".csv", ".txt", ".tsv")


def _is_middling(job: Job) -> bool:
    path = job.file.path
    is_records = isinstance(job.source, RecordsSource) and path.suffix.lower() in _READ_BY_DUCKDB
    return is_records and _FEWEST_BYTES <= path.stat().st_size <= _MOST_BYTES


def read_side_by_side(missing: dict[Path, Job], announce: Callable[[Job], None]) -> None:
    """It ends at the first failure, and leaves that file to be read alone, with all the memory."""
    waiting, is_over = SimpleQueue[tuple[Path, Job]](), Event()
    for folder, job in missing.items():
        if _is_middling(job):
            waiting.put((folder, job))
    readers, cache = sql.shares_of_the_machine(waiting.qsize()), next(iter(missing)).parent
    if readers == 1:
        return

    def read() -> None:
        with (
            TemporaryDirectory(dir=cache, prefix=".spill-") as spill,
            closing(sql.connect(spill=Path(spill), one_of=readers)) as database,
            suppress(Empty, TafelwerkError),
        ):
            while not is_over.is_set():
                folder, job = waiting.get_nowait()
                announce(job)
                read_into(job, job.file.sha256(), folder, database=database)
        is_over.set()

    with ThreadPoolExecutor(readers) as threads:
        try:
            for reader in [threads.submit(read) for _ in range(readers)]:
                reader.result()
        finally:
            is_over.set()
