"""A candidate: a checked release that waits outside releases/ until someone approves it."""

import json
import shutil
from pathlib import Path

from tafelwerk.release import index
from tafelwerk.release.files import json_bytes, sha256
from tafelwerk.release.lineage import Approval, Lineage
from tafelwerk.release.publish import DESCRIPTOR, Contents, appearing_whole, write_release
from tafelwerk.release.reading import Published
from tafelwerk.release.verifying import release_faults
from tafelwerk.release.workspace import Workspace


def waiting(workspace: Workspace, study: str) -> list[Published]:
    """At most one for each release year, oldest first."""
    folder, releases = workspace.candidates(study), workspace.releases(study)
    taken = {*index.versions(releases), *index.listed(releases)}
    return [Published(folder / version) for version in index.versions(folder) if version not in taken]


def label(candidate: Published) -> str:
    """The version, and enough of the fingerprint to tell it from a later candidate for the same version."""
    return f"{candidate.version}-{candidate.lineage['fingerprint'][:8]}"


def discard(workspace: Workspace, study: str, year: int) -> None:
    folder = workspace.candidates(study)
    for version in index.versions(folder):
        if index.version_key(version)[0] == year:
            shutil.rmtree(folder / ".discarded", ignore_errors=True)
            shutil.rmtree((folder / version).rename(folder / ".discarded"), ignore_errors=True)


def propose(workspace: Workspace, study: str, version: str, contents: Contents) -> Path:
    with appearing_whole(target := workspace.candidates(study) / version) as unfinished:
        write_release(unfinished, contents)
    return target


def is_whole(candidate: Published) -> bool:
    return not list(release_faults(candidate.folder, {}))


def publish_approved(workspace: Workspace, candidate: Published, approval: Approval, report: str) -> Published:
    """Only the lineage and the report change, to say who approved. The caller holds the study's lock."""
    lineage: Lineage = {**candidate.lineage, "approval": approval}
    folder = workspace.releases(lineage["study"])
    with appearing_whole(folder / candidate.version) as unfinished:
        for path in candidate.folder.iterdir():
            shutil.copyfile(path, unfinished / path.name)
        (unfinished / "lineage.json").write_bytes(json_bytes(lineage))
        (unfinished / "report.html").write_bytes(report.encode())
        descriptor = json.loads((unfinished / DESCRIPTOR).read_bytes())
        for resource in descriptor["resources"]:
            if resource["path"] in ("lineage.json", "report.html"):
                path = unfinished / resource["path"]
                resource |= {"bytes": path.stat().st_size, "hash": f"sha256:{sha256(path)}"}
        (unfinished / DESCRIPTOR).write_bytes(json_bytes(descriptor))
    index.point_at_latest(folder)
    discard(workspace, lineage["study"], lineage["year"])
    return Published(folder / candidate.version)
