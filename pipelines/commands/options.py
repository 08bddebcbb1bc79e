"""What the commands share. Nothing heavy is imported here or in a command's module, so that --help is quick."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tafelwerk.release.reading import Published
    from tafelwerk.release.workspace import Workspace

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A bundled name, a folder or a YAML file.", show_default=False)
]
WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace", envvar="TAFELWERK_WORKSPACE", metavar="DIR", help="Where tables and releases are kept."
    ),
]
ReleaseOption = Annotated[
    str | None,
    typer.Option("--release", "--version", metavar="VERSION", help="By default the latest.", show_default=False),
]
DEFAULT_WORKSPACE = Path("workspace")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show(lines: Iterable[str]) -> None:
    print("\n".join(lines), flush=True)


def workspace_at(path: Path) -> "Workspace":
    from tafelwerk.recipe.errors import StudyError
    from tafelwerk.release.workspace import Workspace

    if path.exists() and not path.is_dir():
        raise StudyError(f"the workspace {path} is a file; name a folder")
    return Workspace(path.absolute())


def is_study_file(study: str) -> bool:
    return any(path.is_file() for path in (Path(study), Path(study, "study.yaml"), Path(study, "study.yml")))


def name_of(study: str, workspace: "Workspace") -> str:
    """STUDY may also be the bare name of a study that the workspace knows."""
    if not is_study_file(study) and study in workspace.studies():
        return study
    from tafelwerk.recipe.study_file import load_study

    return load_study(study).study.name


def release_of(study: str, version: str | None, workspace: Path) -> "Published":
    from tafelwerk.release.reading import open_release

    place = workspace_at(workspace)
    release = open_release(place, name_of(study, place), version)
    for caution in release.cautions():
        say(f"Warning: {caution}")
    return release
