"""Publish a study's candidate, with who approved it and why."""

from collections.abc import Callable
from pathlib import Path

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.store import locked
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release import candidates, index
from tafelwerk.release.files import now
from tafelwerk.release.lineage import Approval
from tafelwerk.release.reading import Published, anonymiser_for
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.approval import approved_report


def why_out_of_date(workspace: Workspace, candidate: Published, path: Path | None = None) -> str | None:
    """`path` is the study's file; by default the one that the candidate came from."""
    if not candidate.private:
        return "its record under records/ is missing"
    file = load_study(path or candidate.private["path"])
    return Plan(file, workspace, candidate.lineage["year"]).release.outdates(candidate)


def chosen_candidate(workspace: Workspace, study: str, wanted: str | None) -> Published:
    """`wanted` is a version or a label; by default the candidate of the latest year."""
    waiting = candidates.waiting(workspace, study)
    if not waiting:
        raise DataError(f"{study} has no candidate; a run makes one if the study has `approval: required`")
    chosen = [each for each in waiting if wanted in (None, each.version, candidates.label(each))]
    if not chosen:
        raise DataError(f"{study} has no candidate {wanted}, but {', '.join(map(candidates.label, waiting))}")
    return chosen[-1]


def require_signed(by: str, reason: str) -> None:
    if not (by.strip() and reason.strip()):
        raise StudyError("an approval needs a name and a reason; both go on record")


def require_approvable(workspace: Workspace, candidate: Published, path: Path | None) -> None:
    if why := why_out_of_date(workspace, candidate, path):
        name = f"{candidate.lineage['study']} {candidate.version}"
        raise DataError(f"the candidate {name} is out of date: {why}; run the study again")
    if not candidates.is_whole(candidate):
        raise DataError(f"{candidate.folder} is not as it was checked; run the study again")


def approve(
    workspace: Workspace,
    study: str,
    by: str,
    reason: str,
    say: Callable[[str], None],
    wanted: str | None = None,
    path: Path | None = None,
) -> Published:
    require_signed(by, reason)
    with locked(workspace, study, say):
        index.point_at_latest(workspace.releases(study))
        candidate = chosen_candidate(workspace, study, wanted)
        require_approvable(workspace, candidate, path)
        anonymiser = anonymiser_for(workspace, study)
        approval: Approval = {"by": anonymiser.text(by.strip()), "at": now(), "reason": anonymiser.text(reason.strip())}
        return candidates.publish_approved(workspace, candidate, approval, approved_report(candidate, approval))
