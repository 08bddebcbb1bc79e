"""One company's rows to episodes, and those to cells. The statements are in `sql/episodes/`.

Contracts do not depend on each other, so they go through in buckets that fit the memory.
"""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, TypedDict

from tafelwerk import sql
from tafelwerk.intake.portfolios.columns import STATUSES, characteristics_of
from tafelwerk.intake.portfolios.companies import CompanyJob
from tafelwerk.intake.portfolios.exposure import cell_keys, count_episodes, count_reports, reported_events
from tafelwerk.intake.portfolios.extract_days import refuse_gaps
from tafelwerk.intake.portfolios.movement import Books
from tafelwerk.intake.portfolios.reasons import IN_FORCE, Reasons
from tafelwerk.intake.portfolios.rows import CLAIM_TYPES, SLOTS, whole_record
from tafelwerk.intake.progress import Progress
from tafelwerk.intake.summary import MovementLine, Summary
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.reports import ReportCounts
from tafelwerk.recipe.sources import Role, SnapshotsSource

CELLS = "cells.parquet"
BYTES_PER_ROW = 900
"""What a row of a bucket may take in all tables and sorts together."""
_VARIANT_KEYS = ["if open", "counts by"]


@dataclass(frozen=True)
class RowsFile:
    number: int
    """From 1, among its company's files."""
    name: str
    role: Role
    path: Path
    summary: Summary
    day: date | None
    """That of an extract without a column for it, or the last that records have observed."""
    by_column: bool
    """Whether only some of its rows are the company's."""
    unnamed: str | None
    """The company of the rows that name none."""


class LateEntries(TypedDict):
    contracts: int
    file: str
    row: int


class Counted(TypedDict):
    name: str
    pool: str
    extracts: list[str]
    """Their days, in order."""
    movement: list[MovementLine]
    claims: dict[str, int]
    """Within the window, by status."""
    late_entries: LateEntries | None
    reports: dict[str, ReportCounts]


class Histories:
    def __init__(
        self, connection: sql.Connection, company: CompanyJob, name: str, files: list[RowsFile], progress: Progress
    ) -> None:
        self.connection, self.company, self.name, self.files, self.progress = connection, company, name, files, progress
        self.source, self.reasons = company.source, Reasons(company.source)
        self.contracts = [file for file in files if file.role in ("records", "snapshots")]
        self._show_rows(files)
        self.first, self.last = company.counted.days()
        self.days = self._extract_days() if isinstance(self.source, SnapshotsSource) else []
        if self.days:
            self.first, self.last = max(self.first, self.days[0] + timedelta(1)), min(self.last, self.days[-1])
        else:
            self.last = min(self.last, max(file.day or self.last for file in self.contracts))
        has_amounts = all("amount" in file.summary["columns"] for file in self.contracts)
        self.books = Books(self.first, self.last, self.reasons.names(), has_amounts, self.days)
        self.characteristics = characteristics_of(company.wanted.columns)
        self.keys = cell_keys(self.characteristics, company.wanted)
        self.settings = self._settings()

    def _show_rows(self, files: list[RowsFile]) -> None:
        owner = {"company": self.name, "pool": self.company.pool}
        sql.run(self.connection, "episodes/company_rows", files=files, claim_types=CLAIM_TYPES, **owner)

    def _extract_days(self) -> list[date]:
        found = dict(sql.run(self.connection, "episodes/extract_days").fetchall())
        names = {day: self.files[number - 1].name for day, number in found.items()}
        by_name = [(file.day, file) for file in self.contracts if file.day]
        names |= {day: file.name for day, file in by_name if file.summary["rows"]["read"] and day not in names}
        # A new company's first extract may be empty. A later one would make all its contracts vanish.
        for day, file in (each for each in by_name if each[0] not in names):
            if names and day > min(names):
                raise DataError(f"{file.name}: the extract has no rows; replace or remove it")
            names[day] = file.name
        if not names:
            raise DataError(f"{self.contracts[0].name}: no row can be read; see why with `tafelwerk inspect`")
        refuse_gaps(names, self.first, self.last)
        return sorted(names)

    def _vanished(self) -> int | None:
        reason = getattr(self.source, "vanished", None)
        code = None if reason is None else self.reasons.decode(reason)
        if reason is not None and code in (None, IN_FORCE):
            raise StudyError(f"`vanished: {reason}` is no exit reason; name one such as lapse")
        return code

    def _settings(self) -> dict[str, Any]:
        wanted, eve = self.company.wanted, self.first - timedelta(1)
        return {
            "names": [file.name for file in self.files],
            "days": self.days,
            "first": self.first,
            "last": self.last,
            "last_known": self.days[-1] if self.days else self.last,
            "first_needed": max((day for day in self.days if day <= eve), default=eve),
            "last_needed": min((day for day in self.days if day >= self.last), default=self.last),
            "traits": [f"of {name}" for name in self.characteristics],
            "cell_keys": self.keys,
            "filtered": list(dict.fromkeys([*self.keys, "amount"])),
            "amount_cuts": wanted.amount_cuts,
            "codes": self.reasons.codes(),
            "reasons": Reasons(self.company.counted).translation_of(self.reasons),
            "vanished": self._vanished(),
            "by_persons": self.source.count == "persons",
            "whole_record": whole_record(self.source, self.company.own[0].wanted),
            "has_versions": any("observed_from" in file.summary["columns"] for file in self.contracts),
            "is_of_claims": any(file.summary.get("holds_claims") for file in self.contracts),
            "max_age": MAX_AGE,
            **STATUSES,
        }

    def _run(self, template: str, **further: object) -> sql.Connection:
        return sql.run(self.connection, f"episodes/{template}", **self.settings | further)

    def count(self, out: Path, scratch: Path) -> Counted:
        """Write the episodes, the rejected rows and the count of the others, bucket by bucket, and then the cells."""
        rows = sum(file.summary["rows"]["read"] for file in self.files)
        buckets = min(SLOTS, 1 + int(rows * BYTES_PER_ROW / sql.memory_limit()))
        if buckets > 1 and self.source.count == "persons":
            self._sort_by_person(scratch)
        claims, late = Counter[int](), list[tuple[int, tuple[int, int]]]()
        for bucket in range(buckets):
            self.progress.doing = f"following the contracts of {self.name}, part {bucket + 1} of {buckets}"
            self._run("bucket", first_slot=SLOTS * bucket // buckets, last_slot=SLOTS * (bucket + 1) // buckets - 1)
            self._follow_contracts()
            paths = {f"{kind}_file": out / f"{kind}-{bucket}.parquet" for kind in ("episodes", "rejected", "rows")}
            claims.update(dict(self._run("account", **paths).fetchall()))
            self.books.add_covers(self.connection, "covers")
            if self.days:
                self.books.add_extracts(self.connection)
                late += [each for each in self._run("late_entries").fetchall() if each[0]]
        self.progress.doing = f"exposing {self.name}"
        self._expose([out / f"episodes-{bucket}.parquet" for bucket in range(buckets)], out / CELLS)
        return Counted(
            name=self.name,
            pool=self.company.pool,
            extracts=[str(day) for day in self.days],
            movement=self.books.movement(),
            claims={status: claims[code] for status, code in STATUSES.items()},
            late_entries=self._late_entries(late),
            reports=count_reports(self.connection, self.company.counted, self.company.wanted, has_variants=True),
        )

    def _late_entries(self, found: list[tuple[int, tuple[int, int]]]) -> LateEntries | None:
        if not found:
            return None
        file, row = min(first for _, first in found)
        return LateEntries(contracts=sum(count for count, _ in found), file=self.files[file - 1].name, row=row)

    def _sort_by_person(self, scratch: Path) -> None:
        self.progress.doing = f"sorting the contracts of {self.name} by person"
        resorted = [replace(file, path=scratch / f"{file.number}.parquet") for file in self.files]
        self._run(
            "person_slots",
            paths=[(file.path, other.path) for file, other in zip(self.files, resorted, strict=True)],
            of_claims=[file.path for file in resorted if file.role == "claims"],
            slots=SLOTS,
        )
        self._show_rows(resorted)

    def _follow_contracts(self) -> None:
        """From the bucket's rows to the view `lives`."""
        self._run("faults")
        if self.days:
            ((one, other, day),) = self._run("listings").fetchall()
            if one:
                raise DataError(
                    f"{self.files[one - 1].name} and {self.files[other - 1].name} are both extracts of {day}, and list "
                    "the same contracts; remove one or correct its day. If they are two companies', give each a "
                    "folder, or set `company: file`"
                )
            self._run("listing_faults")
        self._run("of_snapshots" if self.days else "of_records")
        self._run("lives")
        self._run("claims")
        if self.company.counted.claims_of:
            self._run("disabled")
            return
        self._run("active")
        if self.source.count == "persons":
            self._run("persons")

    def _expose(self, episodes: list[Path], cells_file: Path) -> None:
        counted, wanted = self.company.counted, self.company.wanted
        ((unreported, day),) = self._run("stored", paths=episodes, reported=reported_events(counted, wanted)).fetchall()
        if unreported:
            raise DataError(
                f"{self.name}: {unreported:,} events have no report date, the first on {day}; give their exits one, "
                "or give `late_claims` a `triangle` or a `factor`"
            )
        sql.run(self.connection, "episodes/clear")
        count_episodes(self.connection, counted, wanted, [*self.keys, *_VARIANT_KEYS], cells_file, counts_rows=False)
