"""Which files a source has, and how each is to be read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path

from tafelwerk.intake.discovery import InputFile, find_files
from tafelwerk.intake.formats.xtbml import soa_file
from tafelwerk.intake.layout.schema import SCHEMAS, Schema
from tafelwerk.intake.portfolios.columns import characteristics_of, portfolio_schema, records_schema
from tafelwerk.intake.portfolios.contracts import contracts_schema
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.sources import (
    FileSource,
    FurtherFiles,
    Reading,
    RecordsSource,
    Role,
    SnapshotsSource,
    SoaSource,
    Source,
    Wanted,
)

_READ_WITH = {
    "kind",
    "unit",
    "table",
    "events",
    "other_exits",
    "method",
    "age",
    "age_unit",
    "last_duration",
    "exposure_kind",
    "select_age",
    "rate_per",
}


@dataclass(frozen=True)
class Job:
    file: InputFile
    source: Source
    reading: Reading
    wanted: Wanted
    one_of_many: bool = False
    role: Role | None = None
    """What the file is to a portfolio whose files are counted together; None if it is counted by itself."""
    as_of: date | None = None

    def settings(self) -> dict[str, object]:
        """Everything besides the file's bytes that the result depends on."""
        if self.role:
            return self._settings_of_rows()
        is_records = isinstance(self.source, RecordsSource)
        columns = sorted(self.wanted.columns) if is_records or self.source.holds == "contracts" else None
        keys = _READ_WITH | ({"window"} if is_records else set())
        return self.source.model_dump(mode="json", include=keys) | {
            "reading": self.reading.model_dump(mode="json"),
            "wanted": [columns, sorted(self.wanted.numeric), self.wanted.amount_cuts, self.wanted.reported],
            "named": self.wanted.named if self.schema().sums else None,
            "one_of_many": self.one_of_many,
            "as_of": str(self.as_of),
            "movement": self.wanted.movement,
        }

    def _settings_of_rows(self) -> dict[str, object]:
        """Neither the window nor the way of counting is among them."""
        assert isinstance(self.source, RecordsSource)
        columns = characteristics_of(self.wanted.columns), "amount" in self.wanted.columns
        return self.source.model_dump(mode="json", include={"other_exits", "age_unit", "count"}) | {
            "events": [(name, event.codes) for name, event in self.source.events.items()],
            "reading": self.reading.model_dump(mode="json"),
            "wanted": [columns, sorted(self.wanted.numeric), self.wanted.amount_cuts, self.wanted.reported],
            "file": [self.role, str(self.as_of), self.one_of_many, bool(self.source.claims)],
        }

    def schema(self) -> Schema:
        if isinstance(self.source, RecordsSource) and self.role:
            schema = portfolio_schema(self.role, self.source, self.wanted.columns)
        elif isinstance(self.source, RecordsSource):
            schema = records_schema(self.source, self.wanted.columns)
        elif self.source.holds == "contracts":
            schema = contracts_schema(self.wanted.columns)
        else:
            schema = replace(SCHEMAS[self.source.holds], unit=getattr(self.source, "unit", None))
        return replace(schema, numeric=self.wanted.numeric)


Pinned = Mapping[tuple[str, ...], list[InputFile]]
"""By a `path`, the files that stand in for those that it names."""


def plan_jobs(source: Source, base: Path, wanted: Wanted, pinned: Pinned | None = None) -> list[Job]:
    """A job for each of the source's own files, and then for each of its exits and claims."""
    if isinstance(source, SoaSource):
        return [
            Job(InputFile(soa_file(number), f"SOA table {number} ({sex})"), source, Reading(sex=sex), wanted)
            for sex, number in source.id.items()
        ]
    assert isinstance(source, FileSource)
    declared: dict[Role | None, FileSource | FurtherFiles] = {None: source}
    if isinstance(source, RecordsSource) and source.goes_by_company:
        declared = {"snapshots" if isinstance(source, SnapshotsSource) else "records": source}
        declared.update(source.further_files().items())
    files = {
        role: (pinned or {}).get(tuple(each.path)) or find_files(each.path, base) for role, each in declared.items()
    }
    jobs: list[Job] = []
    for role, own in _each_in_one_role(files, declared).items():
        for pattern in declared[role].deliveries:
            if not any(_matches(file, pattern) for file in own):
                raise StudyError(f"deliveries: no file matches '{pattern}'")
        for file in own:
            reading, as_of = _reading(declared[role], file)
            jobs += _by_sheet(Job(file, source, reading, wanted, len(own) > 1, role, as_of))
    return jobs


def _each_in_one_role(
    files: dict[Role | None, list[InputFile]], declared: Mapping[Role | None, FileSource | FurtherFiles]
) -> dict[Role | None, list[InputFile]]:
    """The folder of the contracts may hold the exits and claims too, and one workbook may hold all, on its sheets."""
    if len(files) == 1:
        return files
    taken, kept = set[tuple[Path, str]](), dict[Role | None, list[InputFile]]()
    for role in reversed(files):
        sheet = declared[role].dialect.sheet
        own = [file for file in files[role] if (file.path, str(sheet)) not in taken]
        if not own:
            raise StudyError(f"{', '.join(declared[role].path)} names no file for the {role} alone")
        is_shared = [any(file.path == path for path, _ in taken) and isinstance(sheet, str) for file in own]
        kept[role] = [
            InputFile(file.path, f"{file.name} [{sheet}]", str(sheet)) if shared else file
            for file, shared in zip(own, is_shared, strict=True)
        ]
        taken |= {(file.path, str(sheet)) for file in own}
    return {role: kept[role] for role in files}


def _by_sheet(job: Job) -> list[Job]:
    dialect = job.reading.dialect
    if not isinstance(dialect.sheet, list):
        return [job]
    return [
        replace(
            job,
            file=InputFile(job.file.path, f"{job.file.name} [{sheet}]", sheet),
            reading=job.reading.model_copy(update={"dialect": dialect.model_copy(update={"sheet": sheet})}),
        )
        for sheet in dict.fromkeys(dialect.sheet)
    ]


def _matches(file: InputFile, pattern: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in (file.name, file.path.name, file.stem))


def _reading(source: FileSource | FurtherFiles, file: InputFile) -> tuple[Reading, date | None]:
    """How to read the file, and the day that is declared for it."""
    as_of = getattr(source, "as_of", None)
    reading = Reading(
        columns=source.columns, dialect=source.dialect, sex=source.sex, select=source.select, codes=source.codes
    )
    # Where several patterns match, the one that spells out most of the name has the last word.
    for pattern in sorted(source.deliveries, key=lambda pattern: (len(re.sub(r"[*?]", "", pattern)), pattern)):
        if _matches(file, pattern):
            own = source.deliveries[pattern]
            as_of = getattr(own, "as_of", None) or as_of
            reading = Reading(
                columns=reading.columns | own.columns,
                dialect=reading.dialect.model_copy(update=own.dialect.model_dump(exclude_unset=True)),
                sex=own.sex or reading.sex,
                select=own.select or reading.select,
                codes=reading.codes | own.codes,
            )
    return reading, as_of
