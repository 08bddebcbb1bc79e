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


def release_of(study: str, version: str | None, workspace: Path) -> "Published":
    """STUDY may also be the bare name of a study that the workspace has releases of."""
    from tafelwerk.release.reading import open_release

    place = workspace_at(workspace)
    is_file = any(path.is_file() for path in (Path(study), Path(study, "study.yaml"), Path(study, "study.yml")))
    if is_file or not (study.isidentifier() and place.releases(study).is_dir()):
        from tafelwerk.recipe.study_file import load_study

        study = load_study(study).study.name
    return open_release(place, study, version)
