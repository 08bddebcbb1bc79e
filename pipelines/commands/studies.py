"""Commands that start, check and run studies."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from tafelwerk.pipelines.commands.options import (
    DEFAULT_WORKSPACE,
    StudyArgument,
    WorkspaceOption,
    say,
    show,
    workspace_at,
)
from tafelwerk.recipe.errors import StudyError

app = typer.Typer()
YearOption = Annotated[int | None, typer.Option(min=1900, max=2200, help="The release year; by default this year.")]


@app.command()
def run(
    study: StudyArgument,
    year: YearOption = None,
    accept_drift: Annotated[
        str | None, typer.Option(metavar="REASON", help="Publish a release that the drift check holds.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who accepts the drift; by default your login. It is published.")
    ] = None,
) -> None:
    """Derive a study's tables, check them and publish a release."""
    if accept_drift is not None and not accept_drift.strip():
        raise StudyError("--accept-drift needs a reason; it goes into the lineage")
    if by is not None and not (accept_drift and by.strip()):
        raise StudyError("--by takes the name of whoever accepts a drift, and goes with --accept-drift REASON")
    from tafelwerk.recipe.study_file import load_study

    file = load_study(study)
    from tafelwerk.assets.plan import Plan
    from tafelwerk.assets.session import Session
    from tafelwerk.pipelines.commands.running import run_study
    from tafelwerk.release.acceptance import Acceptance, login

    plan = Plan(file, workspace_at(workspace), year or date.today().year)
    acceptance = Acceptance(accept_drift, by or login()) if accept_drift else None
    show(run_study(plan, Session(say, acceptance=acceptance)))


@app.command()
def preview(
    study: StudyArgument,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a parameter, by the key that `diff` prints; may be repeated."
        ),
    ] = None,
    compare: Annotated[str | None, typer.Option(metavar="KEY=A,B,C", help="Set alternatives side by side.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the page once instead of serving it.")
    ] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default 3001, or else any free one.")] = None,
    year: YearOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Show a study's report as a draft, redrawn on every save. Nothing is published."""
    from tafelwerk.pipelines.commands import previewing

    previewing.preview(study, settings or [], compare, out, port, year or date.today().year, workspace_at(workspace))


@app.command()
def schema() -> None:
    """Print the JSON Schema of a study, from which editors complete keys and explain them."""
    import json

    from tafelwerk.recipe.schema import study_schema

    show([json.dumps(study_schema(), indent=1)])


@app.command()
def ui(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help="By default the bundled studies.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 3000,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Open the Dagster UI on this machine, with the history of earlier runs."""
    from tafelwerk.recipe.study_file import bundled_studies, load_study

    paths = [load_study(study).path for study in studies or bundled_studies()]
    from tafelwerk.pipelines.serving import LOOPBACK, require_free, serve

    require_free(port)
    show([f"http://{LOOPBACK}:{port}"])
    say("The Dagster UI is starting at that address; stop it with Ctrl+C.")
    command = ["dagster", "dev", "--host", LOOPBACK, "--port", str(port), "--log-level", "warning"]
    raise typer.Exit(serve(command, paths, workspace_at(workspace), port))


@app.command()
def daemon(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", show_default=False)],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Run the studies' schedules and sensors until stopped, without the UI."""
    from tafelwerk.recipe.study_file import load_study

    paths = [load_study(study).path for study in studies]

    from tafelwerk.pipelines.serving import serve

    raise typer.Exit(serve(["dagster._daemon", "run"], paths, workspace_at(workspace)))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)],
    like: Annotated[str | None, typer.Option(metavar="NAME", help="Start from a copy of this bundled study.")] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Start a study in a new folder."""
    from tafelwerk.pipelines.commands.starting import start_study

    show([str(start_study(folder, like))])
    say(f"Edit it while you watch `tafelwerk preview {folder}`, then: tafelwerk run {folder}")


@app.command()
def check(study: StudyArgument, workspace: WorkspaceOption = DEFAULT_WORKSPACE) -> None:
    """Validate a study, and find its files and their columns, without running it."""
    from tafelwerk.recipe.study_file import load_study

    file = load_study(study)
    from tafelwerk.assets.plan import Plan
    from tafelwerk.pipelines.commands.starting import check_files

    show(check_files(Plan(file, workspace_at(workspace), date.today().year)))
