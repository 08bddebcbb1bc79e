"""The stage of an analysis of a table."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from tafelwerk.assets.results import ResultStage, StoredInputs
from tafelwerk.assets.results.bases import mixed
from tafelwerk.assets.stage import CurrentRun, Stage
from tafelwerk.assets.store import Store
from tafelwerk.assets.tables.first_order import FirstOrder
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.analysis.of_table import GivenTable, OfTable, Orders, ReferencePremium
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER, Table
from tafelwerk.recipe.valuation.pricing import value_contracts


class TableAnalysisStage(ResultStage[OfTable]):
    def needs(self) -> Iterable[Need]:
        """Both orders of the table, and all that it reads."""
        name, table = self.declaration.table, self.study.tables[self.declaration.table]
        own = [Need(self.study.best_order(name)), Need(name), *(need for _, need in table.needs())]
        return [*own, *(self.study.chain_needs(name) if self.study.experience_owner(name) else ()), *super().needs()]

    def given(self, run: CurrentRun, store: Store) -> StoredInputs[OfTable]:
        return _StoredTable(self, run, store)


class _StoredTable(StoredInputs[OfTable], GivenTable):
    @property
    def _name(self) -> str:
        return self.stage.declaration.table

    def _second_order(self) -> TableStage:
        stage = self.stage.providers[Need(self._name)]
        assert isinstance(stage, TableStage)
        return stage

    def _loading(self) -> Stage:
        first_order = self.stage.providers[Need(self._name + FIRST_ORDER)]
        assert isinstance(first_order, FirstOrder)
        return first_order.loading

    def chain(self) -> list[Table]:
        study = self.stage.study
        names = study.chain(self._name) if study.experience_owner(self._name) else [self._name]
        return [study.tables[name] for name in names]

    def inputs(self) -> Inputs:
        stage = self._second_order()
        meanings = stage.meanings(self.store, Need(self._name))
        return replace(self.inputs_at_start(), earlier_steps=stage.steps_so_far(self.store), meanings=meanings)

    def inputs_at_start(self) -> Inputs:
        return self._second_order().inputs_at_start(self.store, self.stage.providers)

    def loading(self) -> pd.DataFrame:
        return self.store.read(self._loading().table)

    def estimation_error(self) -> float:
        uses = self.store.details(self._loading().id).record["loading"]["curves"]
        return max(use["fitted"].get("estimation_error", 0.0) for use in uses)

    def premium(self, reference: ReferencePremium) -> Callable[[Orders], float]:
        roles, tables = self.stage.bases.roles_of(reference.basis, self._name), self.basis(reference.basis)
        if not roles:
            raise StudyError(f"the basis '{reference.basis}' does not use the table '{self._name}'")
        contract = reference.model_contracts()

        def premium(orders: Orders) -> float:
            moved = {
                role: mixed(orders[need.name.endswith(FIRST_ORDER)] or {}, tables.basis.male_share, need.name)
                for role, need in roles.items()
            }
            return value_contracts(replace(tables, roles=tables.roles | moved), contract)["premium"].item()

        return premium
