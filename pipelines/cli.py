"""The command line."""

import gc
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from tafelwerk.pipelines.commands import approval, files, releases, status, studies
from tafelwerk.pipelines.commands.options import say, show
from tafelwerk.recipe.errors import TafelwerkError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (studies, files, releases, approval, status):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        show([f"tafelwerk {version('tafelwerk')}"])
        raise typer.Exit


@app.callback()
def tafelwerk(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Derive, check and publish biometric tables from a YAML study.

    Exit status: 0 done, 1 bad data or a failed check, 2 bad usage or a bad study.
    """


def main() -> None:
    # The matrices are small, so threads only cost start-up time; and most objects made by imports live to the end.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for pydantic's plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.set_threshold(200_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        execute()
    finally:
        gc.freeze()


def execute() -> None:
    try:
        app(prog_name="tafelwerk")
    except TafelwerkError as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
    except OSError as error:
        say(f"Error: {error.filename or 'a file'} cannot be used: {error.strerror or error}")
        sys.exit(1)


if __name__ == "__main__":
    main()
