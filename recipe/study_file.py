"""Find a study, read its YAML, and say where it is wrong."""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from tafelwerk.recipe.encoding import marked_encoding, unmarked_encoding
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.model import describe_error
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.study import Study

BUNDLED = Path(__file__).parent.parent / "studies"
MAX_BYTES = 250_000
MAX_VALUES = 50_000
"""With aliases expanded, so that a few lines cannot stand for millions of values."""


@dataclass(frozen=True)
class StudyFile:
    path: Path
    text: str
    study: Study

    @property
    def folder(self) -> Path:
        return self.path.parent


def bundled_studies() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob("[!_]*/study.yaml"))


def find_study(given: str | Path, base: Path = Path()) -> Path:
    """The YAML file that a bundled name, a folder or a path stands for. What is on disk wins over a bundled name."""
    path = base / given
    for candidate in (path, path / "study.yaml", path / "study.yml"):
        if candidate.is_file():
            return candidate.absolute()
    if str(given) in bundled_studies():
        return BUNDLED / given / "study.yaml"
    if path.is_dir():
        raise StudyError(f"{given}: the folder has no study.yaml; start one with `tafelwerk init`")
    raise StudyError(f"'{given}' is no file, folder or bundled study; {suggest(given, bundled_studies())}")


Edit = Callable[[Declared], Declared]
"""Changes what a study declares before it is validated."""


def load_study(given: str | Path, base: Path = Path(), edit: Edit | None = None) -> StudyFile:
    path = find_study(given, base)
    if path.stat().st_size > MAX_BYTES:
        raise StudyError(f"{path}: a study is limited to {MAX_BYTES:,} bytes; is this a data file?")
    text = _decode(path)
    return StudyFile(path, text, parse_study(text, str(path), edit))


@lru_cache(maxsize=32)
def _read_yaml(text: str) -> tuple[Node, Any]:
    """Kept, because several studies may read the same one, and a sensor loads its own at every tick."""
    root = (yaml := YAML(typ="safe", pure=True)).compose(text)
    _refuse_oversized(root)
    return root, root and yaml.constructor.construct_document(root)


def declared_in(text: str) -> Any:
    """What a study's text declares, as plain data."""
    return copy.deepcopy(_read_yaml(text)[1])


def parse_study(text: str, name: str, edit: Edit | None = None) -> Study:
    try:
        root, declared = _read_yaml(text)[0], declared_in(text)
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces" if "'\\t'" in str(error.problem) else ""
        raise StudyError(f"{name}{line}: not valid YAML: {error.problem}{hint}") from None
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        raise StudyError(f"{name}: not valid YAML: {error}") from None
    if not isinstance(declared, dict):
        raise StudyError(f"{name}: a study starts with `format: 1`, `name:`, `sources:` and `tables:`")
    if (given := declared.get("format", 1)) != 1:
        remedy = "upgrade Tafelwerk" if isinstance(given, int) and given > 1 else "write the number without quotes"
        raise StudyError(f"{name}: this version reads `format: 1`, not {given!r}; {remedy}")
    try:
        return Study.model_validate(edit(declared) if edit else declared)
    except ValidationError as error:
        raise StudyError("\n".join(_messages(error, root, name))) from None


def _decode(path: Path) -> str:
    data = path.read_bytes()
    encoding = marked_encoding(data[:4096]) or unmarked_encoding([data])
    try:
        return re.sub(r"\r\n?", "\n", data.decode(encoding)).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise StudyError(f"{path}, line {line}: the text is not UTF-8; save the study with that encoding") from None


def _refuse_oversized(root: Node | None) -> None:
    waiting, count = [root], 0
    while waiting:
        node, count = waiting.pop(), count + 1
        if count > MAX_VALUES:
            raise StudyError(f"a study is limited to {MAX_VALUES:,} values, with aliases expanded")
        if isinstance(node, MappingNode):
            waiting.extend(value for _, value in node.value)
        elif isinstance(node, SequenceNode):
            waiting.extend(node.value)


def _messages(error: ValidationError, root: Node, name: str) -> list[str]:
    """One line for each place. A value that fits no side of a union gives several errors there."""
    by_place: dict[str, list[ErrorDetails]] = {}
    for each in error.errors():
        line, keys = _locate(root, [*each["loc"], *each.get("ctx", {}).get("path", ())])
        by_place.setdefault(f"{name}, line {line}: " + (f"{keys}: " if keys else ""), []).append(each)
    lines = []
    for place, errors in by_place.items():
        if any(other != place and other.endswith(": ") and _inside(other, place) for other in by_place):
            errors = [each for each in errors if each["type"] in ("study", "missing")]
        if errors:
            lines.append(
                place + "; or ".join(dict.fromkeys(map(describe_error, errors))).replace("; or the key", "; the key")
            )
    return lines


def _inside(place: str, outer: str) -> bool:
    return place.split(": ")[-2].startswith(outer.split(": ")[-2] + ".")


def _locate(node: Node, path: list[Any]) -> tuple[int, str]:
    """The line of the deepest part of `path` that the file has, and the keys that lead there."""
    line, keys = node.start_mark.line, ""
    for part in path:
        if isinstance(node, MappingNode):
            for key, value in reversed(node.value):  # a mapping's own keys come after those merged into it
                if key.value == str(part):
                    node, line, keys = value, key.start_mark.line, f"{keys}.{part}"
                    break
        elif isinstance(node, SequenceNode) and isinstance(part, int) and part < len(node.value):
            node = node.value[part]
            line, keys = node.start_mark.line, f"{keys}[{part + 1}]"
    return line + 1, keys.lstrip(".")
