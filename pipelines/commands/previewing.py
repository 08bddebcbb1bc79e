"""`tafelwerk preview`."""

import signal
import threading
from contextlib import closing
from pathlib import Path
from typing import Any

from tafelwerk.pipelines.commands.options import say, show
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.study_file import find_study
from tafelwerk.release.workspace import Workspace
from tafelwerk.workbench.bench import Bench
from tafelwerk.workbench.changes import read_value
from tafelwerk.workbench.preview import Preview, follow
from tafelwerk.workbench.server import LOOPBACK, PreviewServer

USUAL_PORT = 3001


def _split(option: str, text: str) -> tuple[str, str]:
    key, separator, value = text.partition("=")
    if not (key.strip() and separator):
        raise StudyError(f"{option} {text}: write KEY=VALUE, with a key as `tafelwerk diff` prints it")
    return key.strip(), value


def preview(
    study: str,
    settings: list[str],
    compared: str | None,
    out: Path | None,
    port: int | None,
    year: int,
    workspace: Workspace,
) -> None:
    changes = {key: read_value(value) for key, value in (_split("--set", each) for each in settings)}
    alternatives: tuple[str, list[Any]] | None = None
    if compared:
        key, values = _split("--compare", compared)
        alternatives = key, read_value(f"[{values}]")
    with closing(Bench(workspace, say)) as bench:
        own = Preview(bench, find_study(study), year, changes, alternatives)
        if out:
            _write(own, out)
        else:
            _serve(own, port)


def _write(preview: Preview, out: Path) -> None:
    preview.bench.real.refuse_as_output(out)
    if out.suffix.lower() not in (".html", ".htm"):
        raise StudyError(f"--out {out}: name a file ending in .html")
    *_, draft = preview.drafts()
    assert draft
    show([str(draft.report(out))])
    if draft.state.errors:
        raise DataError("\n".join([*draft.failures(), f"{out} shows what could be derived."]))
    for failure in draft.failures():
        say(f"A run would stop here: {failure}")


def _serve(preview: Preview, port: int | None) -> None:
    try:
        server = PreviewServer(port or USUAL_PORT)
    except OSError as error:
        if port:
            raise StudyError(f"port {port} cannot be used ({error.strerror}); choose another with --port") from None
        server = PreviewServer(0)
    # Set anew, because a process that a script starts in the background inherits an interrupt that is ignored.
    stop = threading.Event()

    def end(*signalled: object) -> None:
        stop.set()  # DuckDB turns an interrupt into an error of its own
        raise KeyboardInterrupt

    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, end)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    show([f"http://{LOOPBACK}:{server.server_port}"])
    say("The draft is at that address, and follows every save. Nothing is published. Stop it with Ctrl+C.")
    try:
        follow(preview, server.show, stop)
    except KeyboardInterrupt:
        pass
    finally:
        server.server_close()
