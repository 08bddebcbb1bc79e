"""Modules and names that have moved. Their old import paths go on working."""

import sys
from collections.abc import Callable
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
    "tafelwerk.recipe.valuations": "tafelwerk.recipe.result",
    "tafelwerk.recipe.analyses": "tafelwerk.recipe.kinds",
    "tafelwerk.recipe.actual_expected": "tafelwerk.recipe.analysis.actual_to_expected",
    "tafelwerk.recipe.what_if": "tafelwerk.recipe.analysis.sensitivity",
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
    "tafelwerk.assets.factory": "tafelwerk.pipelines.factory",
    "tafelwerk.assets.valuations": "tafelwerk.assets.results",
    "tafelwerk.assets.analyses": "tafelwerk.assets.results.of_table",
    "tafelwerk.assets.lineage": "tafelwerk.assets.publishing.lineage",
    "tafelwerk.assets.release": "tafelwerk.assets.publishing.release",
    "tafelwerk.intake.decoding": "tafelwerk.intake.formats.decoding",
    "tafelwerk.intake.grid": "tafelwerk.intake.formats.grid",
    "tafelwerk.intake.publishers": "tafelwerk.intake.formats.publishers",
    "tafelwerk.intake.statistical": "tafelwerk.intake.formats.statistical",
    "tafelwerk.intake.workbook": "tafelwerk.intake.formats.workbook",
    "tafelwerk.intake.xtbml": "tafelwerk.intake.formats.xtbml",
    "tafelwerk.intake.header": "tafelwerk.intake.layout.header",
    "tafelwerk.intake.headings": "tafelwerk.intake.layout.headings",
    "tafelwerk.intake.schema": "tafelwerk.intake.layout.schema",
    "tafelwerk.intake.dialect": "tafelwerk.intake.layout.dialect",
    "tafelwerk.intake.dates": "tafelwerk.intake.layout.dates",
    "tafelwerk.intake.names": "tafelwerk.intake.layout.names",
    "tafelwerk.intake.records": "tafelwerk.intake.portfolios.records",
    "tafelwerk.intake.contracts": "tafelwerk.intake.portfolios.contracts",
    "tafelwerk.intake.simulated": "tafelwerk.intake.portfolios.simulated",
    "tafelwerk.recipe.table": "tafelwerk.recipe.tables.declaration",
    "tafelwerk.recipe.derivation": "tafelwerk.recipe.tables.derivation",
    "tafelwerk.recipe.experience": "tafelwerk.recipe.tables.experience",
    "tafelwerk.recipe.loading": "tafelwerk.recipe.tables.loading",
    "tafelwerk.recipe.redrawing": "tafelwerk.recipe.tables.redrawing",
    "tafelwerk.release.charts": "tafelwerk.report.charts",
    "tafelwerk.release.model_charts": "tafelwerk.report.model_charts",
    "tafelwerk.release.plots": "tafelwerk.report.plots",
    "tafelwerk.release.svg": "tafelwerk.report.svg",
    "tafelwerk.release.words": "tafelwerk.report.words",
    "tafelwerk.release.parameters": "tafelwerk.report.parameters",
    "tafelwerk.release.explaining": "tafelwerk.report.explaining",
    "tafelwerk.release.exporting": "tafelwerk.report.exporting",
    "tafelwerk.release.report": "tafelwerk.report.paper",
    "tafelwerk.release.findings": "tafelwerk.report.failed_checks",
    "tafelwerk.release.inspection_page": "tafelwerk.report.supplier_page",
    "tafelwerk.assets.finding": "tafelwerk.assets.input_search",
    "tafelwerk.pipelines.options": "tafelwerk.pipelines.commands.options",
    "tafelwerk.pipelines.file_jobs": "tafelwerk.pipelines.commands.file_jobs",
    "tafelwerk.pipelines.exposing": "tafelwerk.pipelines.commands.exposing",
    "tafelwerk.pipelines.inspecting": "tafelwerk.pipelines.commands.inspecting",
    "tafelwerk.pipelines.previewing": "tafelwerk.pipelines.commands.previewing",
    "tafelwerk.pipelines.simulating": "tafelwerk.pipelines.commands.simulating",
    "tafelwerk.pipelines.starting": "tafelwerk.pipelines.commands.starting",
    "tafelwerk.pipelines.valuing": "tafelwerk.pipelines.commands.valuing",
    "tafelwerk.pipelines.running": "tafelwerk.pipelines.commands.running",
    "tafelwerk.pipelines.status": "tafelwerk.pipelines.commands.study_status",
    "tafelwerk.pipelines.study_commands": "tafelwerk.pipelines.commands.studies",
    "tafelwerk.pipelines.file_commands": "tafelwerk.pipelines.commands.files",
    "tafelwerk.pipelines.release_commands": "tafelwerk.pipelines.commands.releases",
    "tafelwerk.pipelines.life_commands": "tafelwerk.pipelines.commands.approval",
}


MOVED_NAMES = {
    "tafelwerk.assets.results": {"Computed": "tafelwerk.recipe.result"},
    "tafelwerk.assets.valuations": dict.fromkeys(
        ("Grid", "Comparison", "TopUpFactors", "ReactivationDeduction", "TopUp", "UnisexControl"),
        "tafelwerk.assets.results:ResultStage",
    ),
    "tafelwerk.assets.analyses": {
        "ActualToExpected": "tafelwerk.assets.results.of_experience:ExperienceAnalysisStage",
        "SafetyLevel": "tafelwerk.assets.results.of_table:TableAnalysisStage",
        "Sensitivity": "tafelwerk.assets.results.of_table:TableAnalysisStage",
    },
    "tafelwerk.recipe.valuations": {
        "ModelContracts": "tafelwerk.recipe.valuation.grids",
        "Grid": "tafelwerk.recipe.valuation.value_grid:ValueGrid",
        "Comparison": "tafelwerk.recipe.valuation.comparison",
        "TopUpFactors": "tafelwerk.recipe.valuation.top_up_factors",
        "ReactivationDeduction": "tafelwerk.recipe.valuation.reactivation_deduction",
        "InterestRule": "tafelwerk.recipe.valuation.top_up",
        "TopUp": "tafelwerk.recipe.valuation.top_up",
        "UnisexControl": "tafelwerk.recipe.valuation.unisex_control",
        "VALUATIONS": "tafelwerk.recipe.kinds",
    },
    "tafelwerk.recipe.grids": {
        "grid": "tafelwerk.recipe.valuation.value_grid",
        "comparison": "tafelwerk.recipe.valuation.comparison",
        "top_up_factors": "tafelwerk.recipe.valuation.top_up_factors",
        "deductions": "tafelwerk.recipe.valuation.reactivation_deduction",
    },
    "tafelwerk.recipe.portfolios": {
        "top_up": "tafelwerk.recipe.valuation.top_up",
        "unisex_control": "tafelwerk.recipe.valuation.unisex_control",
    },
    "tafelwerk.recipe.analyses": {
        "ActualToExpected": "tafelwerk.recipe.analysis.actual_to_expected",
        "Portfolio": "tafelwerk.recipe.analysis.safety_level",
        "SafetyLevel": "tafelwerk.recipe.analysis.safety_level",
        "ReferencePremium": "tafelwerk.recipe.analysis.of_table",
        "Sensitivity": "tafelwerk.recipe.analysis.sensitivity",
    },
    "tafelwerk.recipe.actual_expected": {
        "provisional_table": "tafelwerk.recipe.analysis.of_experience",
        "with_expected": "tafelwerk.recipe.analysis.of_experience",
    },
    "tafelwerk.recipe.what_if": {
        "safety_levels": "tafelwerk.recipe.analysis.safety_level",
    },
    "tafelwerk.recipe.steps.levels": {"LateClaims": "tafelwerk.recipe.steps.late_claims"},
    "tafelwerk.intake.layout": dict.fromkeys(
        ("Part", "Layout", "NoHeader", "find_layout"), "tafelwerk.intake.layout.header_search"
    ),
    "tafelwerk.recipe.tables": dict.fromkeys(
        ("round_second_order", "rates_to_load", "derive_first_order", "derive_table", "both_orders"),
        "tafelwerk.recipe.tables.orders",
    ),
}
"""By old module, the names that left it: their module now and, after a colon, their new name."""


def moved_names(old_module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that names have left."""

    def find(name: str) -> Any:
        place = MOVED_NAMES[old_module].get(name) or MOVED.get(old_module)
        if place is None:
            raise AttributeError(f"module '{old_module}' has no attribute '{name}'")
        module, _, new_name = place.partition(":")
        return getattr(import_module(module), new_name or name)

    return find


class OldPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED_NAMES:
            vars(module)["__getattr__"] = moved_names(module.__name__)
        else:
            # The old name gets the very same module, so that its classes are the same too.
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def keep_old_paths() -> None:
    if not any(isinstance(finder, OldPaths) for finder in sys.meta_path):
        sys.meta_path.append(OldPaths())
