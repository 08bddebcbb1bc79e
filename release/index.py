"""A study's versions, and the two files that point at the newest: index.json and latest.parquet."""

import json
import re
from pathlib import Path
from typing import Any

from tafelwerk.recipe.errors import DataError, StudyError, suggest
from tafelwerk.release.files import json_bytes, replace_bytes, sha256

FORMAT = 1
INDEX, LATEST, RATES = "index.json", "latest.parquet", "rates.parquet"
_VERSION = r"[1-9]\d{3}\.[1-9]\d{0,5}"


def version_key(version: str) -> tuple[int, int]:
    year, number = version.split(".")
    return int(year), int(number)


def versions(folder: Path) -> list[str]:
    """The published versions, oldest first. A version's folder appears whole, in one rename."""
    found = [path.name for path in folder.glob("*.*") if path.is_dir() and re.fullmatch(_VERSION, path.name)]
    return sorted(found, key=version_key)


def find_version(folder: Path, version: str | None = None) -> Path:
    known = versions(folder)
    if not known:
        raise DataError(f"there is no release in {folder}; publish one with `tafelwerk run`, or check --workspace")
    if version in (None, "latest"):
        return folder / known[-1]
    if version not in known:
        raise StudyError(f"there is no release '{version}' in {folder}; {suggest(version, known)}")
    return folder / version


def newest(folder: Path, up_to_year: int) -> str | None:
    earlier = [version for version in versions(folder) if version_key(version)[0] <= up_to_year]
    return earlier[-1] if earlier else None


def listed(folder: Path) -> dict[str, dict[str, Any]]:
    """The entries of index.json by version; none if it is missing or damaged."""
    try:
        entries = json.loads((folder / INDEX).read_bytes())["versions"]
        return {
            each["version"]: each
            for each in entries
            if re.fullmatch(_VERSION, each["version"]) and each["sha256"].keys()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def next_version(folder: Path, year: int) -> str:
    """A number that the index remembers is not given again, even if its folder was removed."""
    taken = [number for its_year, number in map(version_key, [*versions(folder), *listed(folder)]) if its_year == year]
    return f"{year}.{max(taken, default=0) + 1}"


def entry(release: Path) -> dict[str, Any]:
    return {
        "version": release.name,
        "sha256": {path.name: sha256(path) for path in sorted(release.iterdir()) if path.is_file()},
    }


def index_bytes(folder: Path, entries: dict[str, dict[str, Any]]) -> bytes:
    ordered = [entries[version] for version in sorted(entries, key=version_key)]
    return json_bytes({"format": FORMAT, "study": folder.name, "latest": versions(folder)[-1], "versions": ordered})


def point_at_latest(folder: Path) -> None:
    """Bring both pointers up to date, also after a crash. Listed hashes stay, so that tampering still shows."""
    published = versions(folder)
    if not published:
        return
    entries = listed(folder)
    entries |= {version: entry(folder / version) for version in published if version not in entries}
    rates = folder / published[-1] / RATES
    if not rates.is_file() or sha256(rates) != entries[published[-1]]["sha256"].get(RATES):
        raise DataError(f"{rates} is not the file that was published; restore it (`tafelwerk verify` lists the damage)")
    replace_bytes(folder / LATEST, rates.read_bytes())
    replace_bytes(folder / INDEX, index_bytes(folder, entries))
