"""A study's parameters in words."""

import re
from typing import Any

from tafelwerk.recipe.model import SEXES
from tafelwerk.recipe.records import Declared
from tafelwerk.report.words import Words

_SHOWN_ELSEWHERE = ("reason", "title", "kind", "fit_tests", "roughness", "years_assumed", "factor_by_year", "variants")
_LISTS = (
    "entry_ages",
    "end_ages",
    "attained_ages",
    "elapsed",
    "descending",
    "years_ahead",
    "edges",
    "values",
    "exclude",
    "knots",
    "claim_years",
)
"""Keys whose two whole numbers are no range."""
_USERS_OWN = ("margins", "characteristics", "factors", "base")
"""Keys under which the user chooses the names."""
_MOST_ITEMS = 12


def label(key: Any, words: Words) -> str:
    if key in SEXES:
        return words(key)
    if str(key)[0].isdigit():
        return str(key) if re.match(r"\d{4}", str(key)) else words("duration {duration}", duration=key)
    return words(str(key).replace("_", " ").capitalize())


def rows(parameters: Declared | None, words: Words) -> list[tuple[str, str]]:
    """A label and a value for each parameter that is set."""
    return [(label(key, words), in_words(value, words, key)) for key, value in _shown(parameters or {}).items()]


def _shown(parameters: Declared) -> Declared:
    return {
        key: value for key, value in parameters.items() if value not in (None, [], {}) and key not in _SHOWN_ELSEWHERE
    }


def in_words(value: Any, words: Words, key: str = "", is_inner: bool = False) -> str:
    separator = "; " if words.language == "de" else ", "
    if isinstance(value, dict):
        parts = []
        for name, item in _shown(value).items():
            is_as_written = key in _USERS_OWN or key == "male_share_at" or (len(str(name)) == 1 and name.isalpha())
            named = name if is_as_written else label(name, words)
            inner_key = key if name in SEXES or str(name)[0].isdigit() or key in _USERS_OWN else name
            lowered = named[0].lower() + named[1:] if words.language == "en" else named
            said = in_words(item, words, inner_key if key != "margins" else "", True)
            parts.append(f"{lowered}: {said}" if str(name)[0].isdigit() else f"{lowered} {said}")
        return f"({separator.join(parts)})" if is_inner else separator.join(parts)
    if isinstance(value, list):
        is_whole = bool(value) and all(type(each) is int for each in value)
        if is_whole and key not in _LISTS and (len(value) == 2 or value == list(range(value[0], value[-1] + 1))):
            return f"{value[0]}–{value[-1]}" if value[0] != value[-1] else str(value[0])
        listed = separator.join(in_words(each, words, "values", True) for each in value[:_MOST_ITEMS])
        if len(value) > _MOST_ITEMS:
            listed += " …"
        return f"({listed})" if is_inner and len(value) > 1 else listed
    if isinstance(value, bool):
        return words("yes" if value else "no")
    if key == "values" and type(value) is float and 1700 <= value <= 2300 and value.is_integer():
        return f"{value:.0f}"  # most likely a year
    if type(value) is float or (type(value) is int and value > 9999):
        return words.number(value, significant=11)
    return "…" if value is None else words(value) if key in ("sex", "sexes", "rule") else str(value)
