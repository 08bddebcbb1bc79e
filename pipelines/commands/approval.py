"""The commands that put a release into use and take it out again: `approve` and `withdraw`."""

from pathlib import Path
from typing import Annotated

import typer

from tafelwerk.pipelines.commands.options import (
    DEFAULT_WORKSPACE,
    StudyArgument,
    WorkspaceOption,
    is_study_file,
    name_of,
    say,
    show,
    workspace_at,
)
from tafelwerk.recipe.errors import DataError, StudyError

app = typer.Typer()
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is published.", show_default=False)]


@app.command()
def approve(
    study: StudyArgument,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves. It is published.", show_default=False)],
    reason: ReasonOption,
    candidate: Annotated[
        str | None, typer.Option(metavar="LABEL", help="As `run` and `status` name it; by default the latest.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Publish the candidate of a study with `approval: required`."""
    from tafelwerk.assets.session import Session
    from tafelwerk.assets.store import locked
    from tafelwerk.pipelines.approving import approvable, run_approval
    from tafelwerk.pipelines.instance import history_of
    from tafelwerk.pipelines.run import Approval, Run
    from tafelwerk.release import index

    place, path = workspace_at(workspace), Path(study) if is_study_file(study) else None
    name, approval = name_of(study, place), Approval(by, reason, candidate or "")
    with locked(place, name, say):
        index.point_at_latest(place.releases(name))  # completes an approval that was cut off
        chosen = approvable(place, name, approval, path)
    with history_of(place, say) as instance:
        release = run_approval(place, chosen, approval, path, Run(Session(say)), instance)
    show([f"Published {name} {release.version}, approved by {by}", str(release.folder)])


@app.command()
def withdraw(
    study: StudyArgument,
    version: Annotated[str, typer.Argument(metavar="VERSION", help="Such as 2026.2.", show_default=False)],
    reason: ReasonOption,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Take a release out of use. Its files stay, and the latest falls back to the one before."""
    from tafelwerk.assets.store import locked
    from tafelwerk.release import withdrawing

    if not reason.strip():
        raise StudyError("--reason is empty; it goes into the index")
    place = workspace_at(workspace)
    if not place.releases(name := name_of(study, place)).is_dir():
        raise DataError(f"there is no release in {place.releases(name)}; check --workspace")
    with locked(place, name, say):
        latest = withdrawing.withdraw(place, name, version, reason.strip())
    show(
        [f"{name} {version} is withdrawn. " + (f"The latest is {latest}." if latest else "No release is left in use.")]
    )
    for other in withdrawing.resting_on(place, name, version):
        say(f"Warning: {other.lineage['study']} {other.version} rests on it, and is still in use.")
    if place.dagster_home.is_dir():
        from tafelwerk.pipelines.withdrawing import report_withdrawal

        report_withdrawal(place, name, version, say)
