"""Notice when a study, its data or a release that it reads is saved."""

import glob
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import watchfiles

from tafelwerk.assets.plan import Plan
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.sources import FileSource
from tafelwerk.release import index

Stamp = tuple[Path, int, int, int]
_QUIET_MILLISECONDS = 20
"""An editor saves in several writes, which count as one."""
_LOOK_ANYWAY_MILLISECONDS = 5000
"""A network drive sends no events."""


def stamps(paths: Sequence[Path]) -> list[Stamp]:
    """What changes when a file is written, replaced or renamed. A file that is gone has no stamp."""
    found = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            found.append((path, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return found


def input_paths(plans: Sequence[Plan]) -> list[Path]:
    """As they are now: a folder may have got another delivery."""
    paths = []
    for stage in (stage for plan in plans for stage in plan.stages):
        with suppress(TafelwerkError):  # a run or a draft says what is missing
            paths += [file.path for file in stage.input_files()]
    return paths


@dataclass
class WatchedStudy:
    path: Path
    plan_it: Callable[[], Plan]
    with_releases: bool = False
    """Whether a new release counts as a change, as it does for a draft that is compared with it."""
    _plans: Sequence[Plan] = ()
    """The last that could be made, with the studies upstream."""
    _planned_from: list[Stamp] | None = None
    _mistake: str | None = None

    def state(self) -> object:
        """It differs from the one before whenever a new draft or run could."""
        studies = stamps([self.path, *(plan.file.path for plan in self._plans)])
        if studies != self._planned_from or self._mistake:
            try:
                self._plans, self._mistake = self.plan_it().with_upstream(), None
            except Exception as error:  # whoever reads the study next reports it
                self._mistake = str(error)
            self._planned_from = studies = stamps([self.path, *(plan.file.path for plan in self._plans)])
        indexes = [plan.release.folder / index.INDEX for plan in self._plans if self.with_releases]
        return studies, self._mistake, stamps([*input_paths(self._plans), *indexes])

    def folders(self) -> set[Path]:
        """Each is watched without those below it, because a study's folder often holds the workspace."""
        folders = {self.path.absolute().parent, *(path.parent for path in input_paths(self._plans))}
        for plan in self._plans:
            folders |= {plan.file.folder, plan.release.folder}
            for source in plan.sources.values():
                for pattern in source.path if isinstance(source, FileSource) else ():
                    fixed = takewhile(lambda part: not glob.has_magic(part), Path(pattern).parts)
                    folders |= _with_subfolders(plan.file.folder.joinpath(*fixed), plan)
        return {next(each for each in (folder, *folder.parents) if each.is_dir()) for folder in folders}


def _with_subfolders(folder: Path, plan: Plan) -> set[Path]:
    if plan.workspace.root.resolve().is_relative_to(folder.resolve()) or folder == plan.file.folder:
        return {folder}
    return {folder, *(Path(parent) for parent, _, _ in os.walk(folder))}


def watch(
    studies: Sequence[WatchedStudy],
    on_change: Callable[[], None],
    stop: threading.Event,
    also: Callable[[], object] = lambda: None,
) -> threading.Thread:
    """Call `on_change`, from a thread, after each change from now on until `stop` is set. `also` is further state."""

    def state() -> object:
        return [study.state() for study in studies], also()

    def follow(before: object) -> None:
        for _ in _stirrings(lambda: {folder for study in studies for folder in study.folders()}, stop):
            if (now := state()) != before:
                before = now
                on_change()

    thread = threading.Thread(target=follow, args=(state(),), daemon=True)
    thread.start()
    return thread


def _stirrings(folders: Callable[[], set[Path]], stop: threading.Event) -> Iterator[None]:
    """Gives way whenever anything may have changed in the folders, which may themselves change."""
    while not stop.is_set():
        watched = folders()
        yield
        try:
            for _ in watchfiles.watch(
                *watched,
                watch_filter=None,
                recursive=False,
                step=_QUIET_MILLISECONDS,
                stop_event=stop,
                rust_timeout=_LOOK_ANYWAY_MILLISECONDS,
                yield_on_timeout=True,
            ):
                yield
                if folders() != watched:
                    break
        except (OSError, RuntimeError):  # a folder has just gone, or the system allows no further watches
            stop.wait(1)
