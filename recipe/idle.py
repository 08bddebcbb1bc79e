"""Keys that a study sets to no effect."""

from collections.abc import Iterator
from typing import Any

from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.model import Model


def idle_keys(declared: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Each one's place in the study, and what it goes with."""
    if isinstance(declared, Keyed):
        for variant in declared.variants:
            yield from idle_keys(variant, path)
    elif isinstance(declared, Model):
        for key, partner in declared.idle_keys().items():
            if key in declared.model_fields_set:
                yield f"{path}.{key}".lstrip("."), partner
        for key, value in declared:
            yield from idle_keys(value, f"{path}.{key}")
    elif isinstance(declared, dict):
        for key, value in declared.items():
            yield from idle_keys(value, f"{path}.{key}")
    elif isinstance(declared, list):
        for number, value in enumerate(declared, 1):
            yield from idle_keys(value, f"{path}[{number}]")
