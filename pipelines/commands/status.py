"""The command `status`."""

from typing import Annotated

import typer

from tafelwerk.pipelines.commands.options import DEFAULT_WORKSPACE, WorkspaceOption, name_of, show, workspace_at
from tafelwerk.recipe.errors import DataError

app = typer.Typer()


@app.command()
def status(
    studies: Annotated[list[str] | None, typer.Argument(metavar="[STUDY]...", help="By default all.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """List each study's latest release, candidate and last run. Exit status 1 if any has a problem."""
    from dataclasses import asdict

    from tafelwerk.pipelines.commands.study_status import status_of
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
