"""Write files so that a crash leaves the old content or the new, never a part."""

import hashlib
import json
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def flush(path: Path) -> None:
    """Force a file or a folder's entries to disk. Windows cannot open a folder, and does not need to."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(finished: Path, target: Path) -> None:
    # Windows refuses to replace a file that a reader has open; readers are quick.
    for wait in (0.05, 0.2, 1.0, 3.0, None):
        try:
            finished.replace(target)
            break
        except PermissionError:
            if wait is None or os.name != "nt":
                raise
            time.sleep(wait)
    flush(target.parent)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to, which then takes the place of `target`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_name(f".{target.name}.part")
    try:
        yield unfinished
        flush(unfinished)
        move_into_place(unfinished, target)
    finally:
        unfinished.unlink(missing_ok=True)


def replace_bytes(target: Path, content: bytes) -> None:
    if not target.is_file() or target.read_bytes() != content:
        with replacing(target) as unfinished:
            unfinished.write_bytes(content)


def plain_data(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN or infinity, so they become null."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, dict):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if hasattr(value, "tolist"):
        return plain_data(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    return None if str(value) == "<NA>" else str(value)


def json_bytes(value: Any) -> bytes:
    return (json.dumps(plain_data(value), indent=1, ensure_ascii=False) + "\n").encode()


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
