"""Accepting a release that a check holds. An acceptance is for the one drift that was shown, and for no other."""

import getpass
import json
from dataclasses import dataclass

from tafelwerk.release.files import json_bytes, replace_bytes
from tafelwerk.release.workspace import Workspace


def login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        return "unknown"


@dataclass(frozen=True)
class Acceptance:
    reason: str
    by: str
    shown: frozenset[str] = frozenset()
    """The drifts for which the run's studies were held when it began."""
    is_repeated: bool = False
    """The run merely repeats an earlier one's configuration, so nobody has decided anything."""

    def objection(self, drift: str, shown: str | None, is_spent: bool) -> str | None:
        """Why it does not cover this drift. `is_spent` says that the reason has already let a release through."""
        if self.is_repeated:
            return "a re-executed run does not carry an acceptance"
        if drift == shown:
            return None
        if shown or self.shown:
            return "this is not the drift that was shown when the release was held"
        return "its reason was given for the drift of an earlier release" if is_spent else None


def drift_shown(workspace: Workspace, study: str, year: int) -> str | None:
    """The drift for which this year's release is held."""
    held = _held(workspace, study)
    # No drift has this name, so the release is held and shown again before it can be accepted.
    return "unreadable" if held is None else held.get(str(year))


def note_drift_shown(workspace: Workspace, study: str, year: int, drift: str | None) -> None:
    """None ends the hold."""
    if drift != drift_shown(workspace, study, year):
        held = (_held(workspace, study) or {}) | {str(year): drift}
        replace_bytes(workspace.held(study), json_bytes(held))


def _held(workspace: Workspace, study: str) -> dict[str, str | None] | None:
    try:
        return dict(json.loads(workspace.held(study).read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        return None
