"""Find a release's input files again by their hashes, under whatever name they have now."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from tafelwerk.intake.discovery import InputFile
from tafelwerk.recipe.errors import DataError

_LARGEST_MAP = 20 * 10**6


@dataclass
class Finder:
    folders: list[Path]
    """Searched with all that is below them."""
    kept: Path
    scratch: Path
    _placed: list[Path] = field(default_factory=list)

    @cached_property
    def _by_size(self) -> dict[int, list[Path]]:
        found: dict[int, list[Path]] = {}
        for path in (path for folder in self.folders for path in self._files_below(folder)):
            with suppress(OSError):
                found.setdefault(path.stat().st_size, []).append(path)
        return found

    def _files_below(self, folder: Path) -> Iterator[Path]:
        for parent, children, names in os.walk(folder):
            children[:] = sorted(
                name for name in children if not name.startswith(".") and Path(parent, name) != self.kept
            )
            yield from (Path(parent, name) for name in sorted(names))

    def find(self, digest: str, size: int | None, likely: Iterable[Path]) -> Path | None:
        """Only files of the right size are hashed. A map's size is not on record, but it is small."""
        return next((path for path in self._suspects(digest, size, likely) if _has(path, digest)), None)

    def _suspects(self, digest: str, size: int | None, likely: Iterable[Path]) -> Iterator[Path]:
        yield from (path for path in likely if path.is_file() and size in (None, path.stat().st_size))
        yield from self._by_size.get(size, ()) if size is not None else ()
        yield self.kept / digest
        yield from (
            path for own, paths in self._by_size.items() if size is None and own < _LARGEST_MAP for path in paths
        )

    def as_named(self, path: Path, name: str, then: Path) -> InputFile:
        """A file's name gives its format and its company, and its folder's the pool, so both must be as they were."""
        if (path.name, path.parent.name) != (then.name, then.parent.name):
            place = self.scratch / str(len(self._placed)) / then.parent.name / then.name
            place.parent.mkdir(parents=True)
            try:
                place.hardlink_to(path)
            except OSError:
                shutil.copyfile(path, place)
            self._placed.append(path := place)
        return InputFile(path, name)


def without_sheet(name: str) -> str:
    """Where several sheets of a workbook were read, each is on record as 'book.xlsx [sheet]'."""
    return re.sub(r"(\.\w+) \[.*\]$", r"\1", name)


def place_then(name: str, patterns: Iterable[str], folder: Path) -> Path:
    """A file that the study names by an absolute path is on record by its name alone."""
    absolute = [Path(each) for each in patterns if Path(each).is_absolute() and Path(each).name == name]
    return absolute[0] if absolute else Path(os.path.normpath(folder.absolute() / PurePosixPath(name)))


def _has(path: Path, digest: str) -> bool:
    with suppress(DataError):
        return path.is_file() and InputFile(path, path.name).sha256() == digest
    return False
