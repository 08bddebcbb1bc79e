"""Finding the steps, analyses and valuations, so that no list has to name them."""

import pkgutil
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


def discover(package: str, base: type[T]) -> dict[str, type[T]]:
    """The subclasses of `base` in the package's modules that set a `key` of their own, in the order of their keys."""
    found: dict[str, type[T]] = {}
    for listed in pkgutil.iter_modules(import_module(package).__path__):
        for each in vars(import_module(f"{package}.{listed.name}")).values():
            if isinstance(each, type) and base in each.__mro__ and (key := vars(each).get("key")):
                first = found.setdefault(key, each)
                if first is not each:
                    raise TypeError(f"{first.__module__} and {each.__module__} both declare '{key}'; rename one")
    return dict(sorted(found.items()))
