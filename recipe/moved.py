"""Modules that have moved. Their old import paths go on working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "tafelwerk.recipe.basis": "tafelwerk.recipe.valuation.basis",
    "tafelwerk.recipe.pricing": "tafelwerk.recipe.valuation.pricing",
    "tafelwerk.recipe.grids": "tafelwerk.recipe.valuation.grids",
    "tafelwerk.recipe.portfolios": "tafelwerk.recipe.valuation.portfolios",
    "tafelwerk.recipe.variants": "tafelwerk.recipe.valuation.variants",
    "tafelwerk.recipe.valuations": "tafelwerk.recipe.valuation.kinds",
    "tafelwerk.recipe.analyses": "tafelwerk.recipe.analysis.kinds",
    "tafelwerk.recipe.actual_expected": "tafelwerk.recipe.analysis.actual_expected",
    "tafelwerk.recipe.what_if": "tafelwerk.recipe.analysis.what_if",
    "tafelwerk.assets.deliveries": "tafelwerk.assets.sources.deliveries",
    "tafelwerk.assets.cached_read": "tafelwerk.assets.sources.cached_read",
    "tafelwerk.assets.cluster": "tafelwerk.assets.sources.cluster",
    "tafelwerk.assets.staged": "tafelwerk.assets.sources.staged",
    "tafelwerk.assets.cells": "tafelwerk.assets.sources.cells",
    "tafelwerk.assets.given": "tafelwerk.assets.sources.given",
    "tafelwerk.assets.imported": "tafelwerk.assets.sources.imported",
    "tafelwerk.assets.simulated": "tafelwerk.assets.sources.simulated",
    "tafelwerk.assets.raw": "tafelwerk.assets.tables.raw",
    "tafelwerk.assets.table_stage": "tafelwerk.assets.tables.table_stage",
    "tafelwerk.assets.second_order": "tafelwerk.assets.tables.second_order",
    "tafelwerk.assets.first_order": "tafelwerk.assets.tables.first_order",
    "tafelwerk.assets.bases": "tafelwerk.assets.results.bases",
    "tafelwerk.assets.valuations": "tafelwerk.assets.results.valuations",
    "tafelwerk.assets.analyses": "tafelwerk.assets.results.analyses",
    "tafelwerk.assets.lineage": "tafelwerk.assets.publishing.lineage",
    "tafelwerk.assets.release": "tafelwerk.assets.publishing.release",
}


class OldPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # The old name gets the very same module, so that its classes are the same too.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def keep_old_paths() -> None:
    if not any(isinstance(finder, OldPaths) for finder in sys.meta_path):
        sys.meta_path.append(OldPaths())
