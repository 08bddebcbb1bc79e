"""The stages of the analyses of a table, and the list of all analyses' stages."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from tafelwerk.assets.results import Computed, ResultStage
from tafelwerk.assets.results.bases import mixed
from tafelwerk.assets.results.of_experience import (
    ActualToExpected,
    BackTest,
    Composition,
    GroupCredibility,
    Ratios,
    Relativities,
)
from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.results import draws_derived
from tafelwerk.assets.tables.first_order import FirstOrder
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.analysis import kinds, what_if
from tafelwerk.recipe.analysis.uncertainty import band
from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.curves import Curves, split_curves
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER, Table
from tafelwerk.recipe.tables.loading import Factors
from tafelwerk.recipe.tables.orders import derive_first_order, rates_to_load
from tafelwerk.recipe.tables.redrawing import redraws
from tafelwerk.recipe.valuation.pricing import value_contracts
from tafelwerk.report.charts import Layer, bar_chart, curves_chart, last_curves

_MOST_BARS = 10


class _OfATable(ResultStage[Any]):
    def needs(self) -> Iterable[Need]:
        """Both orders of the table, and all that it reads."""
        name, table = self.declaration.table, self.study.tables[self.declaration.table]
        own = [Need(self.study.best_order(name)), Need(name), *(need for _, need in table.needs())]
        return [*own, *(self.study.chain_needs(name) if self.study.experience_owner(name) else ()), *super().needs()]

    def chain(self) -> list[Table]:
        """The tables that lead from the experience to this one; without an experience, this one alone."""
        name = self.declaration.table
        return [
            self.study.tables[each]
            for each in (self.study.chain(name) if self.study.experience_owner(name) else [name])
        ]

    def loading(self) -> Stage:
        first_order = self.providers[Need(self.declaration.table + FIRST_ORDER)]
        assert isinstance(first_order, FirstOrder)
        return first_order.loading

    def premium(self, store: Store) -> Callable[[what_if.Orders], float] | None:
        """The reference premium, with other rates in place of the table's."""
        if not (reference := self.declaration.premium):
            return None
        roles, tables = self.bases.roles_of(reference.basis, self.declaration.table), self.basis(store, reference.basis)
        if not roles:
            raise StudyError(f"the basis '{reference.basis}' does not use the table '{self.declaration.table}'")
        contract = reference.model_contracts()

        def premium(orders: what_if.Orders) -> float:
            moved = {
                role: mixed(orders[need.name.endswith(FIRST_ORDER)] or {}, tables.basis.male_share, need.name)
                for role, need in roles.items()
            }
            return value_contracts(replace(tables, roles=tables.roles | moved), contract)["premium"].item()

        return premium

    def second_order(self) -> TableStage:
        stage = self.providers[Need(self.declaration.table)]
        assert isinstance(stage, TableStage)
        return stage


class SafetyLevel(_OfATable):
    description = "The probability (Sicherheitsniveau) that a loading suffices on other portfolios."
    declaration: kinds.SafetyLevel

    def compute(self, store: Store) -> Computed:
        declared, stage = self.declaration, self.second_order()
        rates = stage.curves(store, Need(declared.table))
        loadings, error = {curve.sex: declared.loading or 0.0 for curve in rates}, 0.0
        if not declared.loading:
            loadings = store.read(self.loading().table).groupby("sex")["fluctuation"].min().to_dict()
            uses = store.details(self.loading().id).record["loading"]["curves"]
            error = max(use["fitted"].get("estimation_error", 0.0) for use in uses)
        frame = what_if.safety_levels(declared.portfolios, rates, loadings, stage.inputs(store, self.providers), error)
        names, levels = list(frame["portfolio"]), {"": frame["safety_level"]}
        return Computed(frame, lambda: bar_chart(names, levels, "Portfolio", "Safety level", self.words, True))


class Sensitivity(_OfATable):
    description = "Each number of a table moved down and up, with its effect on the rates and a reference premium."
    declaration: kinds.Sensitivity

    def compute(self, store: Store) -> Computed:
        declared, stage, reference = self.declaration, self.second_order(), self.declaration.premium
        inputs = stage.inputs_at_start(store, self.providers)
        frame = what_if.sensitivities(declared, stage.declaration, inputs, self.premium(store), self.chain()[:-1])
        effect = (
            "premium_change"
            if reference
            else "first_order_change"
            if stage.declaration.loading
            else "second_order_change"
        )
        largest = frame[effect].abs().groupby(frame["parameter"], sort=False).max().nlargest(_MOST_BARS)
        names = [re.sub(r"^(second_order\[\d+\]|loading)\.", "", name).replace(".", " ") for name in largest.index]
        return Computed(
            frame, lambda: bar_chart(names, {"": largest}, "Parameter", HEADINGS[effect].label, self.words, True)
        )


class Uncertainty(_OfATable):
    description = "A band on every rate, and on a premium, from deriving the table again from redrawn events."
    declaration: kinds.Uncertainty

    def checks(self) -> Sequence[Check]:
        return [*super().checks(), draws_derived]

    def compute(self, store: Store) -> Computed:
        declared, stage, words = self.declaration, self.second_order(), self.words
        inputs = replace(stage.inputs(store, self.providers), earlier_steps=stage.steps_so_far(store), is_trial=True)
        price, table = self.premium(store), stage.declaration
        # The loading is the published one: the band is that of the rates, and not of a new decision.
        factors = Factors(store.read(self.loading().table), None, {}) if table.loading else None

        def premium(second_order: Curves) -> float:
            assert price
            rates = {curve: frame.assign(unrounded=frame["rate"]) for curve, frame in second_order.items()}
            if factors is None:
                return price((second_order, None))
            return price(
                (second_order, derive_first_order(table, rates_to_load(table, rates, inputs), factors, inputs).table)
            )

        draws = redraws(self.chain(), inputs, declared.seed)
        frame, found = band(
            declared, stage.curves(store, Need(declared.table)), draws, premium if price else None, self.say
        )
        frame.attrs["draws"] = {"draws": declared.draws, "lost": found["failed_draws"] + found["impossible_draws"]}
        layer = Layer("", last_curves(split_curves(frame)), interval=("lower", "upper"))
        return Computed(frame, lambda: curves_chart([layer], words), found)


STAGES = {
    "actual_to_expected": ActualToExpected,
    "relativities": Relativities,
    "credibility": GroupCredibility,
    "ratios": Ratios,
    "composition": Composition,
    "back_test": BackTest,
    "safety_level": SafetyLevel,
    "sensitivity": Sensitivity,
    "uncertainty": Uncertainty,
}
