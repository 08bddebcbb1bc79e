"""Take a release out of use. Its files stay."""

from contextlib import suppress

from tafelwerk.recipe.errors import DataError, StudyError, suggest
from tafelwerk.release import index
from tafelwerk.release.files import json_bytes, now, replace_bytes
from tafelwerk.release.reading import Published, anonymiser_for
from tafelwerk.release.workspace import Workspace


def withdraw(workspace: Workspace, study: str, version: str, reason: str) -> str | None:
    """Gives the version that is now the latest. The caller holds the study's lock.

    A second call changes nothing, except that it finishes a first that was cut off.
    """
    folder = workspace.releases(study)
    known, gone = sorted({*index.versions(folder), *index.listed(folder)}), index.withdrawn(folder)
    if version not in known:
        raise StudyError(f"there is no release '{version}' in {folder}; {suggest(version, known)}")
    left = [each for each in index.in_use(folder) if each != version]
    if left:
        index.whole_rates(folder, left[-1])
    if version not in gone:
        anonymiser = anonymiser_for(workspace, study)
        gone[version] = {"reason": anonymiser.text(reason), "at": now()}
        replace_bytes(folder / index.WITHDRAWN, json_bytes(gone))
    index.point_at_latest(folder)
    return left[-1] if left else None


def resting_on(workspace: Workspace, study: str, version: str) -> list[Published]:
    """The releases in use of other studies that read this one."""
    found = []
    for other in workspace.studies():
        for each in index.in_use(workspace.releases(other)):
            release = Published(workspace.releases(other) / each)
            with suppress(DataError):
                if Published(workspace.releases(study) / version) in release.upstream():
                    found.append(release)
    return found
