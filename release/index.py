"""A study's versions, and the two files that point at the newest in use: index.json and latest.parquet.

What is published and withdrawn is settled by one rename each: of the version's folder, and of withdrawn.json. The two
pointers follow from that, and can always be written again.
"""

import json
import re
from pathlib import Path
from typing import NotRequired

from typing_extensions import TypedDict

from tafelwerk.recipe.errors import DataError, StudyError, suggest
from tafelwerk.release.files import json_bytes, replace_bytes, sha256

FORMAT = 1
INDEX, LATEST, RATES, WITHDRAWN = "index.json", "latest.parquet", "rates.parquet", "withdrawn.json"
_VERSION = r"[1-9]\d{3}\.[1-9]\d{0,5}"


class Withdrawal(TypedDict):
    """Why a release was taken out of use, and when."""

    reason: str
    at: str


class IndexEntry(TypedDict):
    """One release in index.json."""

    version: str
    sha256: dict[str, str]
    """The hash of each of its files, by name."""
    withdrawn: NotRequired[Withdrawal]


def version_key(version: str) -> tuple[int, int]:
    year, number = version.split(".")
    return int(year), int(number)


def versions(folder: Path) -> list[str]:
    """The published versions, oldest first. A version's folder appears whole, in one rename."""
    found = [path.name for path in folder.glob("*.*") if path.is_dir() and re.fullmatch(_VERSION, path.name)]
    return sorted(found, key=version_key)


def withdrawn(folder: Path) -> dict[str, Withdrawal]:
    """By version: why and when. The index repeats withdrawn.json, so that losing one of them brings nothing back."""
    found = {version: each["withdrawn"] for version, each in listed(folder).items() if each.get("withdrawn")}
    try:
        return found | json.loads((folder / WITHDRAWN).read_bytes())
    except FileNotFoundError:
        return found
    except (ValueError, TypeError):
        raise DataError(f"{folder / WITHDRAWN} is damaged; restore it from a backup") from None


def in_use(folder: Path) -> list[str]:
    gone = withdrawn(folder)
    return [version for version in versions(folder) if version not in gone]


def find_version(folder: Path, version: str | None = None) -> Path:
    """By default the newest that is in use."""
    known = versions(folder)
    if not known:
        raise DataError(f"there is no release in {folder}; publish one with `tafelwerk run`, or check --workspace")
    if version in (None, "latest"):
        if not (usable := in_use(folder)):
            raise DataError(f"every release in {folder} is withdrawn; publish a corrected one with `tafelwerk run`")
        return folder / usable[-1]
    if version not in known:
        raise StudyError(f"there is no release '{version}' in {folder}; {suggest(version, known)}")
    return folder / version


def newest(folder: Path, up_to_year: int) -> str | None:
    earlier = [version for version in in_use(folder) if version_key(version)[0] <= up_to_year]
    return earlier[-1] if earlier else None


def listed(folder: Path) -> dict[str, IndexEntry]:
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
    known = [*versions(folder), *listed(folder), *withdrawn(folder)]
    taken = [number for its_year, number in map(version_key, known) if its_year == year]
    return f"{year}.{max(taken, default=0) + 1}"


def entry(release: Path) -> IndexEntry:
    return {
        "version": release.name,
        "sha256": {path.name: sha256(path) for path in sorted(release.iterdir()) if path.is_file()},
    }


def index_bytes(folder: Path, entries: dict[str, IndexEntry]) -> bytes:
    gone, latest = withdrawn(folder), next(reversed(in_use(folder)), None)
    ordered: list[IndexEntry] = [
        {**entries[version], "withdrawn": gone[version]} if version in gone else entries[version]
        for version in sorted(entries, key=version_key)
    ]
    return json_bytes({"format": FORMAT, "study": folder.name, "latest": latest, "versions": ordered})


def whole_rates(folder: Path, version: str) -> Path:
    rates = folder / version / RATES
    hashes = (listed(folder).get(version) or entry(folder / version))["sha256"]
    if not rates.is_file() or sha256(rates) != hashes.get(RATES):
        raise DataError(f"{rates} is not the file that was published; restore it (`tafelwerk verify` lists the damage)")
    return rates


def point_at_latest(folder: Path) -> None:
    """Bring both pointers up to date, also after a crash. Listed hashes stay, so that tampering still shows."""
    published, entries = versions(folder), listed(folder)
    if not (published or withdrawn(folder)):
        return
    entries |= {version: entry(folder / version) for version in published if version not in entries}
    if usable := in_use(folder):
        replace_bytes(folder / LATEST, whole_rates(folder, usable[-1]).read_bytes())
    else:
        (folder / LATEST).unlink(missing_ok=True)
    replace_bytes(folder / INDEX, index_bytes(folder, entries))
