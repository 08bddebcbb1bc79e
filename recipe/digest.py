"""Hashes of declarations and of the code that acts on them."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

_FOLDERS = ("actuarial", "recipe", "sql", "intake", "release", "report", "assets")
_LIBRARIES = ("duckdb", "numpy", "pandas", "scipy", "pymort", "great-expectations", "dagster")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


@cache
def code_versions() -> dict[str, str]:
    """The product's version, a hash of its code, and the versions of the libraries that compute."""
    root = Path(__file__).parent.parent
    files = [
        path
        for folder in _FOLDERS
        for path in (root / folder).rglob("*")
        if path.suffix in (".py", ".sql", ".html", ".css", ".json", ".po")
    ]
    code = digest(sorted((path.relative_to(root).as_posix(), path.read_text(encoding="utf-8")) for path in files))
    return {"tafelwerk": version("tafelwerk"), "code_sha256": code} | {name: version(name) for name in _LIBRARIES}
