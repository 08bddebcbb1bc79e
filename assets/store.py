"""A study's DuckDB file: one table for each stage, and what is known about it.

Even a read-only notebook blocks a DuckDB writer, so the working file is private and readers get a copy.
"""

import json
import os
import shutil
import socket
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from filelock import FileLock, Timeout

from tafelwerk import sql
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.recipe.curves import Curves, split_curves
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.release.checks import CheckResult
from tafelwerk.release.files import plain_data, replacing
from tafelwerk.release.private import PrivateDetails
from tafelwerk.release.workspace import Workspace
from tafelwerk.sql import frames

_KEPT_ANSWERS = 64


@dataclass
class Details:
    record: StageRecord
    """The stage's part of the lineage."""
    private: PrivateDetails
    """What stays in the workspace, above all what names companies."""
    checks: list[CheckResult]
    charts: dict[str, str]
    """Images in base 64, by name."""
    columns: dict[str, str] = field(default_factory=dict)
    rows: int = 0

    @property
    def is_held(self) -> bool:
        """Checks stop it, but only such as someone can accept."""
        return {each.severity for each in self.checks if each.blocking and not each.passed} == {"hold"}

    def as_json(self) -> str:
        return json.dumps(plain_data(vars(self) | {"checks": [each.stored() for each in self.checks]}))

    @classmethod
    def from_json(cls, text: str) -> "Details":
        stored = json.loads(text)
        return cls(**stored | {"checks": [CheckResult.from_stored(each) for each in stored["checks"]]})


def table_of(stage: str) -> str:
    """Names have no double underscore, so 'owner/stage' maps to a table of its own."""
    return stage.replace("/", "__")


def _belongs_to(table: str, stage: str) -> bool:
    """Whether it is the stage's own table or one of its side tables."""
    return f"{table}__".startswith(f"{table_of(stage)}__")


class Store:
    reusable: Path | None = None
    """Another store's folder, whose cached deliveries this one may copy."""

    def __init__(self, workspace: Workspace, study: str, say: Callable[[str], None]) -> None:
        self.folder, self._copy, self._say = workspace.work(study), workspace.reader_copy(study), say
        self.folder.mkdir(parents=True, exist_ok=True)
        self._lock = _acquire(self.folder, study, say)
        try:
            shutil.rmtree(self.folder / "spill", ignore_errors=True)
            self._open()
        except BaseException:
            self._lock.release()
            raise

    @property
    def _file(self) -> Path:
        return self.folder / "working.duckdb"

    def _open(self) -> None:
        try:
            self.connection = sql.connect(self._file, self.folder / "spill")
        except duckdb.Error as error:
            if "lock" in str(error).lower().replace("block", "") or "used by another" in str(error):
                raise DataError(
                    f"another program has {self._file} open; close it, and read {self._copy} instead. {error}"
                ) from None
            self._say(f"{self._file} cannot be opened and is built anew: {str(error).splitlines()[0]}")
            for path in self.folder.glob("working.duckdb*"):
                path.unlink()
            self.connection = sql.connect(self._file, self.folder / "spill")
        self._load_states()

    def _load_states(self) -> None:
        self._details: dict[str, Details] = {}
        self._curves: dict[str, Curves] = {}
        self._frames: dict[str, pd.DataFrame] = {}
        self._answers: dict[str, dict[str, pd.DataFrame]] = {}
        self._written: dict[str, tuple[dict[str, str], int]] = {}
        self.states = self._stored_states()

    def _stored_states(self) -> dict[str, tuple[str, bool]]:
        return {
            stage: (fingerprint, passed)
            for stage, fingerprint, passed in sql.run(self.connection, "store/open").fetchall()
        }

    def keep_only(self, stages: Collection[str]) -> None:
        for stage in set(self.states) - set(stages):
            with self.replacing(stage):
                pass

    @contextmanager
    def replacing(self, stage: str) -> Iterator[None]:
        """Remove a stage, and write its new tables and details, all or nothing."""
        (self.folder / "copy_is_current").unlink(missing_ok=True)
        self.connection.begin()
        try:
            if stage in self.states:
                self._remove(stage)
            yield
            self.connection.commit()
        except BaseException:
            self._details.pop(stage, None)
            self._forget_tables(stage)
            with suppress(duckdb.Error):
                self.connection.rollback()
                self.states = self._stored_states()
            raise

    def _remove(self, stage: str) -> None:
        names = [name for (name,) in sql.run(self.connection, "store/tables").fetchall()]
        own = [name for name in names if _belongs_to(name, stage)]
        sql.run(self.connection, "store/forget", stage=stage, tables=own)
        self._forget_tables(stage)
        del self.states[stage]
        self._details.pop(stage, None)

    def _forget_tables(self, stage: str) -> None:
        for kept in (self._frames, self._curves, self._answers, self._written):
            for table in [name for name in kept if _belongs_to(name, stage)]:
                del kept[table]

    def remember(self, stage: str, fingerprint: str, passed: bool, details: Details) -> None:
        text = details.as_json()
        self._save_state(stage, fingerprint, passed, text)
        self.states[stage], self._details[stage] = (fingerprint, passed), Details.from_json(text)

    def _save_state(self, stage: str, fingerprint: str, passed: bool, details: str) -> None:
        sql.run(self.connection, "store/remember", stage, fingerprint, passed, details)

    def deliveries(self, *path: str) -> tuple[Path, Path | None]:
        """A cache of deliveries, and another to look in first."""
        return self.folder.joinpath(*path), self.reusable and self.reusable.joinpath(*path)

    def details(self, stage: str) -> Details:
        if stage not in self._details:
            (row,) = sql.rows(self.connection, "store/details", stage=stage)
            self._details[stage] = Details.from_json(row["details"])
        return self._details[stage]

    def write(self, table: str, frame: pd.DataFrame) -> None:
        self._frames.pop(table, None)
        self._curves.pop(table, None)
        typed = frames.Typed(frame)
        if typed.plain:
            self._frames[table] = pd.DataFrame(typed.plain)
        self._written[table] = typed.types, len(frame)
        self._save(table, typed)

    def _save(self, table: str, typed: frames.Typed) -> None:
        typed.write(self.connection, table)

    def shape(self, table: str) -> tuple[dict[str, str], int]:
        """The columns with their types, and the number of rows."""
        if table in self._written:
            return self._written[table]
        rows = sql.rows(self.connection, "store/count", table=table)[0]["row_count"]
        return sql.columns(self.connection, table), rows

    def read(self, table: str) -> pd.DataFrame:
        """Later stages ask for the same tables again and again, so they are kept."""
        if table not in self._frames:
            self._frames[table] = self.query("store/read", table=table, ordered=False)
        return self._frames[table].copy(deep=False)

    def curves(self, table: str) -> Curves:
        if table not in self._curves:
            self._curves[table] = split_curves(self.read(table))
        return dict(self._curves[table])

    def query(self, template: str, /, **values: Any) -> pd.DataFrame:
        return frames.query(self.connection, template, **values)

    def ask(self, template: str, /, table: str, **values: Any) -> pd.DataFrame:
        """`query`, for one that reads nothing but a finished stage's table. Tables and analyses often ask the same."""
        answers, asked = self._answers.setdefault(table, {}), sql.statement(template, table=table, **values)
        if asked not in answers:
            if len(answers) == _KEPT_ANSWERS:
                del answers[next(iter(answers))]
            answers[asked] = self.query(template, table=table, **values)
        return answers[asked].copy(deep=False)

    def close(self) -> None:
        try:
            self.connection.close()
            self._swap_reader_copy()
        except (OSError, duckdb.Error) as error:
            self._say(f"{self._copy} was not brought up to date: {error}")
        finally:
            self._lock.release()

    def _swap_reader_copy(self) -> None:
        marker = self.folder / "copy_is_current"
        # With a write-ahead log left over, the file alone would lack the last stages.
        if (marker.exists() and self._copy.exists()) or self._file.with_suffix(".duckdb.wal").exists():
            return
        with replacing(self._copy) as unfinished:
            shutil.copyfile(self._file, unfinished)
        marker.touch()


class MemoryStore(Store):
    """For a draft. It takes no lock, so it works while a run holds the study."""

    def __init__(self, folder: Path, reusable: Path) -> None:
        self.folder, self.reusable = folder, reusable
        folder.mkdir(parents=True, exist_ok=True)
        self.connection = sql.connect(spill=folder / "spill")
        self._load_states()

    def _stored_states(self) -> dict[str, tuple[str, bool]]:
        return {}

    @contextmanager
    def replacing(self, stage: str) -> Iterator[None]:
        """The old tables are overwritten. Where that fails, the stage has no state, and nothing reads them."""
        self._forget_tables(stage)
        self.states.pop(stage, None)
        self._details.pop(stage, None)
        yield

    def _save_state(self, stage: str, fingerprint: str, passed: bool, details: str) -> None:
        """Nobody opens this store again."""

    def _save(self, table: str, typed: frames.Typed) -> None:
        """No statement reads what a stage writes from pandas, so the frame that is kept for `read` will do."""
        if table not in self._frames:
            super()._save(table, typed)

    def close(self) -> None:
        self.connection.close()


@contextmanager
def locked(workspace: Workspace, study: str, say: Callable[[str], None]) -> Iterator[None]:
    """Keep runs of the study away, without opening its database."""
    workspace.work(study).mkdir(parents=True, exist_ok=True)
    lock = _acquire(workspace.work(study), study, say)
    try:
        yield
    finally:
        lock.release()


def _acquire(folder: Path, study: str, say: Callable[[str], None]) -> FileLock:
    """The operating system frees the lock when its holder dies, so there is never a stale one."""
    patience = os.environ.get("TAFELWERK_LOCK_WAIT") or "60"
    if not patience.isdecimal():
        raise StudyError(f"TAFELWERK_LOCK_WAIT is '{patience}'; write a whole number of seconds")
    lock, note = FileLock(folder / "lock", thread_local=False), folder / "lock_holder.txt"

    def holder() -> str:
        time.sleep(0.1)  # the holder may be writing its note just now
        return f"the study '{study}' is locked by {note.read_text('utf-8') if note.is_file() else 'another run'}"

    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"{holder()}; waiting up to {patience} s")
        try:
            lock.acquire(timeout=int(patience))
        except Timeout:
            raise DataError(f"{holder()}; try again when that run has ended") from None
    with suppress(OSError):
        note.write_text(
            f"process {os.getpid()} on {socket.gethostname()} since {datetime.now():%Y-%m-%d %H:%M:%S}", "utf-8"
        )
    return lock
