"""Read a release. This needs neither Dagster nor the study."""

import json
import os
import warnings
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb
from pydantic import TypeAdapter, ValidationError

from tafelwerk import sql
from tafelwerk.recipe.errors import DataError, StudyError, suggest
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import Name
from tafelwerk.release import index
from tafelwerk.release.anonymity import Anonymiser, pool_names
from tafelwerk.release.files import sha256
from tafelwerk.release.lineage import HashedFile, Lineage, SourceRecord
from tafelwerk.release.private import PrivateRecord
from tafelwerk.release.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Published:
    folder: Path

    @property
    def version(self) -> str:
        return self.folder.name

    def path(self, name: str) -> Path:
        """A file of the release, checked against the hash in the descriptor."""
        try:
            resources = json.loads((self.folder / "datapackage.json").read_bytes())["resources"]
            expected = {each["path"]: each["hash"] for each in resources}.get(name)
            is_whole = expected == f"sha256:{sha256(self.folder / name)}"
        except (OSError, ValueError, KeyError, TypeError):
            is_whole = False
        if not is_whole:
            raise DataError(f"{self.folder / name} is missing or not as published; `tafelwerk verify` lists the damage")
        return self.folder / name

    @cached_property
    def lineage(self) -> Lineage:
        lineage: Lineage = json.loads(self.path("lineage.json").read_bytes())
        if lineage["format"] > index.FORMAT:
            raise DataError(f"{self.folder} has format {lineage['format']}; upgrade Tafelwerk to read it")
        return lineage

    @cached_property
    def private(self) -> PrivateRecord:
        """The workspace's record of this release; empty where the release was passed on without it."""
        study = self.folder.parent
        try:
            record = json.loads(Workspace(study.parent.parent).private_record(study.name, self.version).read_bytes())
        except (OSError, ValueError):
            return {}
        return record if record.get("fingerprint") == self.lineage["fingerprint"] else {}

    def cautions(self) -> list[str]:
        return [str(each) for each in self.caution_messages()]

    def caution_messages(self) -> list[Message]:
        """Why nobody should rely on it: it is withdrawn, or a release that it took rates from is."""
        study, said = self.folder.parent, []
        name = f"{study.name} {self.version}"
        if own := index.withdrawn(study).get(self.version):
            said.append(
                Message(
                    "{release} was withdrawn on {day}: {reason}", release=name, day=own["at"][:10], reason=own["reason"]
                )
            )
        with suppress(DataError):
            said += [
                Message("{release} rests on this: {caution}", release=name, caution=caution)
                for each in self.upstream()
                for caution in each.caution_messages()
            ]
        return said

    def upstream(self) -> list["Published"]:
        """The releases of other studies that it read."""
        workspace = Workspace(self.folder.parents[2])
        read = [each["release"] for each in self.lineage["sources"].values() if "release" in each]
        return list(dict.fromkeys(Published(workspace.releases(each["study"]) / each["version"]) for each in read))

    def inputs(self) -> dict[str, dict[str, str]]:
        """By source, the hashes of its files: under their real names, if the workspace has them."""
        return self.private.get("inputs") or input_files(self.lineage["sources"])

    def frame(self, name: str) -> "pd.DataFrame":
        from tafelwerk.sql import frames

        try:
            with closing(sql.for_small_work()) as connection:
                return frames.query(connection, "release/read_parquet", path=self.path(f"{name}.parquet"))
        except duckdb.Error as error:
            raise DataError(f"{self.folder / name}.parquet cannot be read: {error}") from None


def input_files(records: dict[str, SourceRecord]) -> dict[str, dict[str, str]]:
    return {name: hashes_of(source["inputs"], source.get("maps", ())) for name, source in records.items()}


def hashes_of(inputs: Iterable[HashedFile], maps: Iterable[HashedFile]) -> dict[str, str]:
    """The hashes of one source's files, by name."""
    return {each["file"]: each["sha256"] for each in (*inputs, *maps)}


def default_workspace() -> Path:
    return Path(os.environ.get("TAFELWERK_WORKSPACE") or "workspace")


def study_name(text: str) -> str:
    try:
        return TypeAdapter(Name).validate_python(text)
    except ValidationError as error:
        raise StudyError(error.errors()[0]["msg"]) from None


def open_release(workspace: Workspace, study: str, version: str | None = None) -> Published:
    return Published(index.find_version(workspace.releases(study_name(study)), version))


def anonymiser_for(workspace: Workspace, study: str, present: Iterable[list[str]] = ()) -> Anonymiser:
    """It withholds the companies and files of the `present` pools, and of each real pool of each release so far."""
    pools = list(present)
    for path in sorted(workspace.private_record(study, "any").parent.glob("*.*.json")):
        with suppress(OSError, ValueError, KeyError):
            record = json.loads(path.read_bytes())
            pools += pool_names(record["sources"], record["inputs"])
    return Anonymiser(name for pool in pools for name in pool)


def read(
    study: str,
    version: str | None = None,
    *,
    table: str | None = None,
    workspace: str | Path | None = None,
    file: str = "rates",
) -> "pd.DataFrame":
    """The rates of a release, by default the latest that is not withdrawn.

    >>> read("my_study", "2026.1", table="mortality", workspace="workspace")

    `file` names another Parquet file of the release, such as "steps". `attrs` holds the version and data labels.
    """
    release = open_release(Workspace(Path(workspace or default_workspace())), study, version)
    for caution in release.cautions():
        warnings.warn(caution, stacklevel=2)
    frame = release.frame(file)
    if table is not None:
        if table not in release.lineage["tables"]:
            raise StudyError(
                f"{study} {release.version} has no table '{table}'; {suggest(table, release.lineage['tables'])}"
            )
        frame = frame[frame["table_name"] == table].reset_index(drop=True)
    frame.attrs = {"study": study, "version": release.version, "data": release.lineage["data"]}
    return frame
