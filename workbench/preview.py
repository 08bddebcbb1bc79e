"""Draft a study again whenever it or its data are saved."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tafelwerk.assets.plan import Plan
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release import index
from tafelwerk.release.changes import spelt
from tafelwerk.report.paper import DraftState
from tafelwerk.workbench.bench import Attempt, Bench
from tafelwerk.workbench.changes import with_changes
from tafelwerk.workbench.comparing import compare
from tafelwerk.workbench.draft import Draft

_LOOK_EVERY = 0.02
_LOOK_AT_DATA_EVERY = 0.25
_TIME_TO_DISPLAY = 0.2
"""Seconds between the plots and the start of the checks, which would take the cores from the browser."""


@dataclass
class Preview:
    bench: Bench
    path: Path
    year: int
    changes: dict[str, Any] = field(default_factory=dict)
    compared: tuple[str, list[Any]] | None = None
    plan: Plan | None = None
    """The last that could be made."""

    def _attempt(self, **further: Any) -> Attempt:
        file = load_study(self.path, edit=lambda declared: with_changes(declared, self.changes | further))
        return self.bench.attempt(file, self.year)

    def drafts(self) -> Iterator[Draft | None]:
        """First the rates and plots, then the whole. In between it gives None, so that the caller can give up."""
        attempt, comparison = self._attempt(), None
        charts: dict[str, Any] = {}
        self.plan = attempt.plan
        if self.compared:
            key, values = self.compared
            comparison, charts = compare(key, values, lambda value: self._attempt(**{key: value}), attempt)
        attempt.derive_all(attempt.table_stages())
        for is_complete in (False, True):
            if is_complete:
                yield from attempt.finishing()
                while not attempt.are_checks_done():
                    time.sleep(_LOOK_EVERY)
                    yield None
            shown = {key: spelt(value) for key, value in self.changes.items()}
            draft = attempt.draft(DraftState(is_complete=is_complete, changes=shown, comparison=comparison))
            draft.charts["compared alternatives"] = charts
            yield draft

    def data_files(self) -> list[Path]:
        """As they are now: a folder may have got another delivery, and the study another release."""
        paths = []
        for plan in self.plan.with_upstream() if self.plan else ():
            paths += [plan.file.path, plan.release.folder / index.INDEX]
            for stage in plan.stages:
                with suppress(TafelwerkError):
                    paths += [file.path for file in stage.input_files()]
        return paths


def _stamp(paths: list[Path]) -> list[tuple[Path, int, int]]:
    stamps = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps.append((path, status.st_mtime_ns, status.st_size))
    return stamps


class _Watch:
    """Whether anything has been saved since it was made. Finding the data's files is slow, so it is done less often."""

    def __init__(self, preview: Preview) -> None:
        self.preview, self.study = preview, _stamp([preview.path])
        self.plan, self.data, self.looked = preview.plan, _stamp(preview.data_files()), time.monotonic()

    def has_changed(self) -> bool:
        if _stamp([self.preview.path]) != self.study:
            return True
        if time.monotonic() - self.looked < _LOOK_AT_DATA_EVERY:
            return False
        before, self.data, self.looked = self.data, _stamp(self.preview.data_files()), time.monotonic()
        if self.plan is self.preview.plan:
            return self.data != before
        # A new plan may name other files; those that both name must be as they were.
        self.plan, known = self.preview.plan, {stamp[0]: stamp for stamp in before}
        return any(known.get(stamp[0], stamp) != stamp for stamp in self.data)


def follow(preview: Preview, show: Callable[[str | None, str | None], None], stop: threading.Event) -> None:
    """Call `show` with each new page, or with the mistake that keeps one from being made, until `stop` is set."""
    while not stop.is_set():
        watch, is_stale = _Watch(preview), False
        try:
            for draft in preview.drafts():
                if draft:
                    show(draft.html(), None)
                    stop.wait(0 if draft.state.is_complete else _TIME_TO_DISPLAY)
                if is_stale := stop.is_set() or watch.has_changed():
                    break
        except TafelwerkError as error:
            show(None, str(error))
        except Exception:  # a half-written study must not end the preview, whatever it does
            show(None, traceback.format_exc(-4))
        while not (is_stale or stop.wait(_LOOK_EVERY)):
            is_stale = watch.has_changed()
