"""Change a study's parameters by the keys that `tafelwerk diff` prints, such as `q.whittaker_henderson.smoothing`."""

import re
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from tafelwerk.recipe.errors import StudyError, blame, suggest
from tafelwerk.recipe.keyed import Path
from tafelwerk.recipe.model import SEXES
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.study import Study
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.release.files import plain_data

_AS_DIFF_PRINTS = {
    ("exposure",): ("experience",),
    ("round", "decimals"): ("decimals",),
    ("start_from", "name"): ("start_from",),
}


def read_value(text: str) -> Any:
    """A value as it would stand in the study."""
    try:
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError):
        raise StudyError(f"'{text}' is not a value; write it as in the study, such as 2 or [20, 65]") from None


def with_changes(declared: Declared, changes: Mapping[str, Any]) -> Declared:
    for key, value in changes.items():
        with blame(key):
            declared = _with(declared, path_of(declared, key), None if value is None else plain_data(value))
    return declared


def path_of(declared: Declared, key: str) -> Path:
    """From the key to its place in the study. A number in the result is a position in a list."""
    if not re.fullmatch(r"[^.\[\]]+(\[[1-9]\d*\])*(\.[^.\[\]]+(\[[1-9]\d*\])*)*", key):
        raise StudyError("write a key as `tafelwerk diff` prints it, such as TABLE.STEP.PARAMETER")
    first, *rest = (int(number) - 1 if number else name for number, name in re.findall(r"\[(\d+)\]|([^.\[\]]+)", key))
    tables = declared.get("tables") or {}
    if first == "tables" and first not in tables and rest:
        first, *rest = rest
    if first in tables:
        return ("tables", first, *_in_table(tables[first], tuple(rest)))
    if first == "results" and rest:
        return ("valuations" if rest[0] in (declared.get("valuations") or {}) else "analyses", *rest)
    if first not in Study.model_fields:
        raise StudyError(f"the study has no table or key '{first}'; {suggest(first, [*tables, *Study.model_fields])}")
    return (first, *rest)


def _in_table(table: Declared, path: Path) -> Path:
    for printed, written in _AS_DIFF_PRINTS.items():
        if path[: len(printed)] == printed:
            return (*written, *path[len(printed) :])
    if not path or path[0] in Table.model_fields:
        return path
    steps = [
        (order, position, next(name for name in ([step] if isinstance(step, str) else step) if name != "reason"))
        for order in ("second_order", "first_order")
        for position, step in enumerate(table.get(order) or ())
    ]
    number, rest = (path[1], path[2:]) if path[1:] and isinstance(path[1], int) else (0, path[1:])
    places = [place for place in steps if place[2] == path[0]]
    if number >= len(places):
        known = {place[2] for place in steps} | Table.model_fields.keys()
        raise StudyError(f"the table has {len(places) or 'no'} step '{path[0]}'; {suggest(path[0], known)}")
    return (*places[number], *rest)


def _with(declared: Any, path: Path, value: Any, above: str | int = "") -> Any:
    """A copy along the path only, because a YAML alias would carry the change to other places."""
    if not path:
        return value
    part = path[0]
    if isinstance(part, int):
        items = list(declared) if isinstance(declared, list) else [] if declared is None else [declared]
        if part >= len(items):
            raise StudyError(f"'{above}' has only {len(items)} entries")
        return [*items[:part], _with(items[part], path[1:], value, part), *items[part + 1 :]]
    mapping = _as_mapping(declared, part, above)
    key = next((each for each in mapping if str(each) == part), part)
    return mapping | {key: _with(mapping.get(key), path[1:], value, part)}


def _as_mapping(declared: Any, part: str, above: str | int) -> Declared:
    """Spell out a short form."""
    if isinstance(declared, dict) or declared is None:
        return dict(declared or {})
    if part in SEXES:
        return dict.fromkeys(("male", "female", part), declared)
    if declared == part:
        return {}  # a step without parameters
    if isinstance(declared, str) and (above in ("experience", "reference") or isinstance(above, int)):
        return {"source": declared}
    raise StudyError(
        f"'{above}' has no key '{part}'" + ("; choose an entry, as in margins[1]" if isinstance(declared, list) else "")
    )
