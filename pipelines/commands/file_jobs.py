"""What the commands that read and write users' files share."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import duckdb
from pydantic import BaseModel, ValidationError

from tafelwerk import sql
from tafelwerk.intake.delivery import Job
from tafelwerk.recipe.errors import DataError, StudyError, TafelwerkError
from tafelwerk.recipe.model import describe_error
from tafelwerk.recipe.records import Declared
from tafelwerk.release.files import replacing
from tafelwerk.release.workspace import Workspace

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")
_KEYS_AS_OPTIONS = (
    (r"`dialect: \{(\w+): ([^}]*)\}`", lambda match: f"--{match[1].replace('_', '-')} {match[2]}"),
    (r"`columns: \{(\w+): [^}]*\}`", lambda match: f"--column {match[1]}=HEADER"),
    (r"`window: [^`]*` or ", lambda match: ""),
    (r"`(vanished|open|company|kind): ([\w.]+)`", lambda match: f"--{match[1]} {match[2]}"),
    (r"`deliveries: \{(\S+): \{as_of: ([\d-]+)\}\}`", lambda match: f"--as-of {match[1]}={match[2]}"),
    (r"`claims: \{columns: \{(\w+): [^`]*`", lambda match: f"--column claims.{match[1]}=HEADER"),
    (r"the claims' `codes`", lambda match: "--codes claims.COLUMN:CODE=MEANING"),
    (r"an event's `codes`", lambda match: "--event REASON=CODE,..."),
    (r"`(as_of|allow_rejected|age_unit|other_exits|sex|codes):?`", lambda match: f"--{match[1].replace('_', '-')}"),
)


def from_options(model: type[M], **given: Any) -> M:
    """Options are validated by the same models as a study's keys."""
    try:
        return model.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        place = [
            str(part) for part in (*first["loc"], *first.get("ctx", {}).get("path", ())) if not isinstance(part, int)
        ]
        raise StudyError(f"{place[-1].replace('_', '-') + ': ' if place else ''}{describe_error(first)}") from None


def column_mapping(pairs: list[str] | None) -> dict[str, list[str]]:
    mapping: dict[str, list[str]] = {}
    for pair in pairs or ():
        name, separator, header = pair.partition("=")
        if not (name and separator and header):
            raise StudyError(f"--column {pair}: write NAME=HEADER, such as exit_reason=Status")
        mapping.setdefault(name, []).append(header)
    return mapping


def code_mapping(options: list[str] | None) -> dict[str, dict[str, str]]:
    """From 'sex:1=male,2=female'."""
    codes: dict[str, dict[str, str]] = {}
    for option in options or ():
        column, *rest = re.split(r"[:=]", option, maxsplit=1)
        pairs = [re.split(r"[:=]", pair) for pair in "".join(rest).split(",")]
        if any(len(pair) != 2 or not all(pair) for pair in pairs):
            raise StudyError(f"--codes {option}: write COLUMN:CODE=MEANING,..., such as sex:1=male,2=female")
        codes.setdefault(column, {}).update({code.strip(): meaning.strip() for code, meaning in pairs})
    return codes


@dataclass(frozen=True)
class PortfolioOptions:
    """The options that say what else there is to a portfolio than its files of contracts."""

    exits: list[str] | None
    claims: list[str] | None
    open_share: str | None
    vanished: str | None
    count: str | None
    company: str | None
    as_of: list[str] | None

    def keys(self, columns: dict[str, list[str]], codes: dict[str, dict[str, str]], dialect: Declared) -> Declared:
        """As the keys of a source. `columns` and `codes` named as 'claims.status' are those files' own."""
        if self.open_share and not self.claims:
            raise StudyError("--open goes with --claims")
        keys: Declared = {"vanished": self.vanished, "count": self.count, "company": self.company}
        keys |= {"columns": _of_role(columns, ""), "codes": _of_role(codes, "")}
        for role, path in (("exits", self.exits), ("claims", self.claims)):
            own = {"columns": _of_role(columns, role), "codes": _of_role(codes, role)}
            if any(own.values()) and not path:
                raise StudyError(f"a column of the {role} is named, but no file; name it with --{role}")
            share = {"open": _number_or_word(self.open_share)} if role == "claims" and self.open_share else {}
            keys[role] = path and {"path": path, "dialect": dialect, **own, **share}
        days = {pattern: day for pattern, _, day in (each.rpartition("=") for each in self.as_of or ())}
        keys |= {"as_of": days.pop("", None), "deliveries": {pattern: {"as_of": day} for pattern, day in days.items()}}
        return {key: value for key, value in keys.items() if value}


def _of_role(named: dict[str, T], role: str) -> dict[str, T]:
    split = {name: re.fullmatch(r"(?:(exits|claims)\.)?(.*)", name, re.DOTALL) for name in named}
    return {parts[2]: named[name] for name, parts in split.items() if parts and (parts[1] or "") == role}


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def as_options(message: str) -> str:
    """A message whose remedies name options in place of study keys."""
    for pattern, option in _KEYS_AS_OPTIONS:
        message = re.sub(pattern, option, message)
    return message


@contextmanager
def scratch_database(beside: Path) -> Iterator[tuple[sql.Connection, Path]]:
    """A connection and a folder that go when the command ends. Remedies name options in place of study keys."""
    beside.parent.mkdir(parents=True, exist_ok=True)
    try:
        with (
            TemporaryDirectory(dir=beside.parent, prefix=".tafelwerk-") as scratch,
            closing(sql.connect(spill=Path(scratch) / "spill")) as connection,
        ):
            yield connection, Path(scratch)
    except TafelwerkError as error:
        raise type(error)(as_options(str(error))) from None
    except duckdb.OutOfMemoryException:
        raise DataError("out of memory; raise TAFELWERK_MEMORY_LIMIT") from None
    except duckdb.IOException as error:
        raise DataError(f"{beside} cannot be written: {error}") from None


def require_output(out: Path, jobs: list[Job], workspace: Workspace) -> None:
    workspace.refuse_as_output(out)
    if out.suffix.lower() not in (".csv", ".parquet") or out.is_dir():
        raise StudyError(f"--out {out}: name a file ending in .csv or .parquet")
    if any(out.exists() and out.samefile(job.file.path) for job in jobs):
        raise StudyError(f"--out {out} is one of the input files; name another")


def write_output(connection: sql.Connection, table: str, out: Path) -> None:
    with replacing(out) as unfinished:
        if out.suffix.lower() == ".parquet":
            sql.run(connection, "release/write_parquet", table=table, path=unfinished)
        else:
            sql.run(
                connection, "staging/export_csv", table=table, columns=sql.columns(connection, table), path=unfinished
            )
