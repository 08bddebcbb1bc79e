"""Whether the published files are still as they were published."""

import json
from collections.abc import Iterator
from pathlib import Path

from tafelwerk.release import index
from tafelwerk.release.files import sha256
from tafelwerk.release.index import IndexEntry
from tafelwerk.release.publish import DESCRIPTOR

_REQUIRED = ("rates.parquet", "rates.csv", "steps.parquet", "lineage.json", "checks.json", "study.yaml", "report.html")


def _described(release: Path) -> dict[str, tuple[str, int]] | None:
    try:
        descriptor = json.loads((release / DESCRIPTOR).read_bytes())
        files = {each["path"]: (each["hash"], each["bytes"]) for each in descriptor["resources"]}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return files if descriptor.get("version") == release.name and set(_REQUIRED) <= set(files) else None


def release_faults(release: Path, listed: dict[str, str] | None) -> Iterator[str]:
    """The descriptor vouches for the other files, and index.json for all of them."""
    present = {path.name: path for path in release.iterdir()} if release.is_dir() else {}
    described = _described(release)
    if listed is None:
        yield (
            f"{index.INDEX} does not list {release.name}; it is damaged, or a run was cut off and the next one mends it"
        )
    if described is None and DESCRIPTOR in present:
        yield f"{release.name}/{DESCRIPTOR} is not a descriptor of this release"
    expected = {DESCRIPTOR, *(listed or ()), *(described or ())}
    for name in sorted(expected | set(present)):
        if name not in present or not present[name].is_file():
            yield f"{release.name}/{name} is missing"
        elif name not in expected:
            yield f"{release.name}/{name} was not published"
        else:
            found = sha256(present[name])
            by_descriptor = (
                not described
                or name not in described
                or described[name] == (f"sha256:{found}", present[name].stat().st_size)
            )
            witnesses = [] if by_descriptor else [DESCRIPTOR]
            if listed and listed.get(name) != found:
                witnesses.append(index.INDEX)
            if witnesses:
                yield f"{release.name}/{name} differs from its hash in {' and '.join(witnesses)}"


def verify(folder: Path, version: str | None) -> tuple[list[str], list[str]]:
    """The versions examined, by default all, and the faults in them and in the two pointers."""
    entries, gone = index.listed(folder), index.withdrawn(folder)
    # A withdrawn release may have been deleted.
    known = {*index.versions(folder), *(each for each in entries if each not in gone)}
    chosen = sorted(known, key=index.version_key)
    if version or not (index.versions(folder) or gone):
        chosen = [index.find_version(folder, version).name]
    hashes = {each: entry["sha256"] for each, entry in entries.items()}
    faults = [fault for each in chosen for fault in release_faults(folder / each, hashes.get(each))]
    rebuilt: dict[str, IndexEntry] = {each: {"version": each, "sha256": own} for each, own in hashes.items()}
    if not (folder / index.INDEX).is_file() or (folder / index.INDEX).read_bytes() != index.index_bytes(
        folder, rebuilt
    ):
        faults.append(f"{index.INDEX} is missing, changed or out of date")
    if not index.in_use(folder):
        if (folder / index.LATEST).exists():
            faults.append(f"{index.LATEST} is there, but no release is in use")
        return chosen, faults
    latest = index.find_version(folder)
    expected = (_described(latest) or {}).get(index.RATES)
    if not (folder / index.LATEST).is_file() or (expected and expected[0] != f"sha256:{sha256(folder / index.LATEST)}"):
        faults.append(f"{index.LATEST} is not the {index.RATES} of {latest.name}")
    return chosen, faults
