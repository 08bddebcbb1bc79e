"""The levels of a characteristic, by which analyses group a pool's cells."""

from typing import Any

import pandas as pd

from tafelwerk.recipe.model import problem
from tafelwerk.recipe.sources import RecordsSource

NAMING = ("company", "pool")
"""The characteristics whose levels would name a company."""
_NO_GROUPS = {*RecordsSource.canonical, "person", "exposure", "events", "event"} - {"sex"}


def refuse_as_groups(names: list[str]) -> None:
    for name in names:
        if name in _NO_GROUPS or names.count(name) > 1:
            raise problem(f"cannot group by '{name}'; put a number such as the amount into `bands` first", "by")


def as_text(level: Any) -> str:
    if pd.isna(level):
        return "(empty)"
    # With fewer digits, two long tariff numbers would become one level.
    return level if isinstance(level, str) else f"{float(level):.15g}"


def spelt_levels(values: pd.Series, name: str, last_duration: int, bands: dict[str, list[str]]) -> pd.Categorical:
    """A characteristic's values as text, in their own order."""

    def spell(value: Any) -> str:
        if name == "duration" and pd.notna(value) and value >= last_duration:
            return f"{last_duration}+"
        return as_text(value)

    order = [*bands.get(name, ()), *map(spell, values.drop_duplicates().sort_values())]
    return pd.Categorical(values.astype(object).map(spell), list(dict.fromkeys(order)))
