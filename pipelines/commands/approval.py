"""Commands for the life of a release: approve it, withdraw it, and see how things stand."""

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
    from tafelwerk.assets import approving

    place, path = workspace_at(workspace), Path(study) if is_study_file(study) else None
    release = approving.approve(place, name_of(study, place), by, reason, say, candidate, path)
    show([f"Published {release.lineage['study']} {release.version}, approved by {by}", str(release.folder)])
    if place.dagster_home.is_dir():
        from tafelwerk.assets.factory import approval_event
        from tafelwerk.pipelines.instance import open_instance
        from tafelwerk.recipe.study_file import parse_study

        by_year = bool(parse_study(release.private["study"], "the study").refresh)
        with open_instance(place) as instance:
            instance.report_runless_asset_event(approval_event(release, by_year))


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


@app.command()
def status(
    studies: Annotated[list[str] | None, typer.Argument(metavar="[STUDY]...", help="By default all.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """List each study's latest release, candidate and last run. Exit status 1 if any has a problem."""
    from dataclasses import asdict

    from tafelwerk.pipelines.commands.watching import status_of
    from tafelwerk.release.files import json_bytes

    place = workspace_at(workspace)
    names = [name_of(study, place) for study in studies or ()] or place.studies()
    if not names:
        raise DataError(f"no study has run in {place.root}; check --workspace")
    for name in set(names) - set(place.studies()):
        raise DataError(f"{name} has not run in {place.root}")
    found = [status_of(place, name) for name in names]
    lines = [line for each in found for line in each.lines()]
    show([json_bytes(list(map(asdict, found))).decode().rstrip()] if as_json else lines)
    raise typer.Exit(int(any(each.problems for each in found)))
