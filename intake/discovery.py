"""Which files a source names, and their hashes."""

import glob
import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from tafelwerk.recipe.errors import DataError

MAX_FILES = 10_000
MAX_FILE_BYTES = 50 * 10**9
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".yaml", ".yml", ".schema.json")
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str
    """As the study's author would call it: relative to the study, with forward slashes."""
    sheet: str | None = None
    """Where several sheets of one workbook are read, each is an input of its own."""

    @property
    def stem(self) -> str:
        return Path(self.path.name.removesuffix(".gz")).stem

    def size(self) -> int:
        """In bytes. A file past the limit is refused."""
        try:
            size = self.path.stat().st_size
        except OSError as error:
            raise self._unreadable(error) from None
        if size > MAX_FILE_BYTES:
            raise DataError(f"{self.name}: a file is limited to {MAX_FILE_BYTES // 10**9} GB; split it")
        return size

    def sha256(self) -> str:
        try:
            status = self.path.stat()
            return _sha256(self.path, self.size(), status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
        except OSError as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: OSError) -> DataError:
        return DataError(f"{self.name}: cannot be read: {error.strerror}")


@lru_cache(maxsize=MAX_FILES)
def _sha256(path: Path, *unchanged_while: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def find_files(patterns: Sequence[str], base: Path) -> list[InputFile]:
    """Files, folders (with their subfolders) and globs, in the order of their names."""
    found: dict[Path, InputFile] = {}
    for pattern in patterns:
        target = base / pattern
        if target.is_file():
            paths = [target]
        else:
            matches = [pattern] if target.is_dir() else glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207
            paths = [path for match in matches for path in _files_at(base / match)]
        if not paths:
            raise DataError(f"'{pattern}' names no file (looked in {target.parent.absolute()})")
        for path in paths:
            name = path.name if Path(pattern).is_absolute() and path == target else _relative(path, base)
            found.setdefault(path.resolve(), InputFile(path.absolute(), name))
    if len(found) > MAX_FILES:
        raise DataError(f"a source is limited to {MAX_FILES:,} files, but {', '.join(patterns)} has {len(found):,}")
    files = list(found.values())
    if len({file.name for file in files}) < len(files):
        files = [InputFile(file.path, _relative(file.path, base)) for file in files]
    return sorted(files, key=lambda file: file.name)


def _relative(path: Path, base: Path) -> str:
    try:
        return Path(os.path.relpath(path, base)).as_posix()
    except ValueError:  # another drive on Windows
        return path.as_posix()


def _files_at(path: Path) -> list[Path]:
    """Anything that is not plainly something else counts, so that no delivery is passed over in silence."""
    name = path.name.lower()
    if path.is_dir():
        children = [child for child in path.iterdir() if not child.name.startswith((".", "__MACOSX"))]
        return [file for child in children for file in _files_at(child)]
    is_clutter = name.startswith(("~$", "readme", "liesmich")) or name in ("thumbs.db", "desktop.ini", "_success")
    return [] if is_clutter or name.endswith(_NOT_DATA + _UNFINISHED) else [path]


def refuse_copies(files: Sequence[InputFile]) -> None:
    # Hashing reads a whole file, which is spared where no other has its size.
    files_of_size = Counter(file.size() for file in files)
    suspects = [file for file in files if files_of_size[file.size()] > 1]
    first_with: dict[tuple[str, str | None], InputFile] = {}
    for file in suspects:
        if (original := first_with.setdefault((file.sha256(), file.sheet), file)) is not file:
            raise DataError(f"{file.name} is a copy of {original.name} and would count twice; remove one")
