"""Draft a study again whenever it or its data are saved."""

import threading
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tafelwerk.assets.plan import Plan
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.study_file import StudyFile, load_study
from tafelwerk.release.changes import spelt
from tafelwerk.report.paper import DraftState
from tafelwerk.workbench.bench import Attempt, Bench
from tafelwerk.workbench.changes import with_changes
from tafelwerk.workbench.comparing import compare
from tafelwerk.workbench.draft import Draft
from tafelwerk.workbench.watching import WatchedStudy, watch

_TIME_TO_DISPLAY = 0.2
"""Seconds between the plots and the start of the checks, which would take the cores from the browser."""


@dataclass
class Preview:
    bench: Bench
    path: Path
    year: int
    changes: Declared = field(default_factory=dict)
    compared: tuple[str, list[Any]] | None = None

    def _file(self, **further: Any) -> StudyFile:
        return load_study(self.path, edit=lambda declared: with_changes(declared, self.changes | further))

    def _attempt(self, **further: Any) -> Attempt:
        return self.bench.attempt(self._file(**further), self.year)

    def watched(self) -> WatchedStudy:
        return WatchedStudy(self.path, lambda: Plan(self._file(), self.bench.real, self.year), with_releases=True)

    def drafts(self) -> Iterator[Draft | None]:
        """First the rates and plots, then the whole. In between it gives None, so that the caller can give up."""
        attempt, comparison = self._attempt(), None
        charts: dict[str, str] = {}
        if self.compared:
            key, values = self.compared
            comparison, charts = compare(key, values, lambda value: self._attempt(**{key: value}), attempt)
        attempt.derive_tables()
        for is_complete in (False, True):
            if is_complete:
                yield from attempt.finishing()
            shown = {key: spelt(value) for key, value in self.changes.items()}
            draft = attempt.draft(DraftState(is_complete=is_complete, changes=shown, comparison=comparison))
            draft.charts["compared alternatives"] = charts
            yield draft


def follow(preview: Preview, show: Callable[[str | None, str | None], None], stop: threading.Event) -> None:
    """Call `show` with each new page, or with the mistake that keeps one from being made, until `stop` is set."""
    saved = threading.Event()
    watcher = watch([preview.watched()], saved.set, stop)
    try:
        while not stop.is_set():
            saved.clear()
            _show_drafts(preview, show, saved)
            # With a limit, because Windows cannot interrupt a wait without one.
            while not (saved.wait(0.5) or stop.is_set()):
                pass
    finally:
        stop.set()
        watcher.join()


def _show_drafts(preview: Preview, show: Callable[[str | None, str | None], None], saved: threading.Event) -> None:
    """It gives up as soon as something is saved."""
    try:
        for draft in preview.drafts():
            if draft:
                show(draft.html(), None)
                saved.wait(0 if draft.state.is_complete else _TIME_TO_DISPLAY)
            if saved.is_set():
                return
    except TafelwerkError as error:
        show(None, str(error))
    except Exception:  # a half-written study must not end the preview, whatever it does
        show(None, traceback.format_exc(-4))
