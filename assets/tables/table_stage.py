"""What the stages after a table's start have in common."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from tafelwerk.assets.stage import Providers, Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import select
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.meanings import agreement, run_off_seen
from tafelwerk.assets.suites.tables import Rates, late_claims_years, no_gaps, reference_check, reference_need
from tafelwerk.assets.tables.raw import Raw
from tafelwerk.recipe.curves import Curves, join_curves
from tafelwerk.recipe.meaning import Meanings
from tafelwerk.recipe.records import StepRecord
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.report.charts import ratio_chart
from tafelwerk.report.plots import Chart


class TableStage(Stage):
    def __init__(
        self,
        study_year: StudyYear,
        owner: str,
        name: str,
        earlier: Sequence[Stage],
        raw: Raw | None,
        provide: Providers,
    ) -> None:
        """`raw` holds the table's experience, which may be that of the table that it starts from."""
        super().__init__(study_year, owner, name)
        self.earlier, self._raw = list(earlier), raw
        """The table's stages before this one."""
        self.declaration = self.study.tables[owner]
        self.thresholds = self.study.thresholds(owner)
        start = [Need(self.declaration.start_from)] if self.declaration.start_from else []
        self.providers = provide([*start, *self.needs()])

    def needs(self) -> Iterable[Need]:
        return ()

    def uses_experience(self) -> bool:
        return False

    def reads(self) -> Sequence[Stage]:
        raw = self.raw() if self.uses_experience() else None
        return [*self.earlier[-1:], *([raw] if raw else []), *(self.providers[need] for need in self.needs())]

    def raw(self) -> Raw | None:
        return self._raw

    def inputs(self, store: Store, further: Mapping[Need, Stage] | None = None) -> Inputs:
        """`further` is for an analysis that reads more than this stage does."""
        providers = {**self.providers, **(further or {})}

        @cache
        def lookup(need: Need) -> Curves:
            return providers[need].curves(store, need)

        raw, start_from = self.raw(), self.declaration.start_from
        start = lookup(Need(start_from)) if start_from else self.earlier[0].curves(store, Need(self.owner))

        @cache
        def meanings_of(need: Need) -> Meanings:
            return providers[need].meanings(store, need)

        inputs = Inputs(None, lookup, start)
        if raw:
            inputs = Inputs(
                raw.all_ages(store),
                lookup,
                start,
                raw.by_year(store),
                raw.scope(store),
                self.earlier_steps(store),
                observed=raw.observed(store),
                reports=raw.reports(store),
            )
        stepped = [stage for stage in self.earlier if "meanings" in store.details(stage.id).record and stage is not raw]
        meanings = stepped[-1].meanings(store, Need(self.owner)) if stepped else self._meanings_at_start(store)
        return replace(inputs, meanings=meanings, meanings_of=meanings_of)

    def inputs_at_start(self, store: Store, further: Mapping[Need, Stage]) -> Inputs:
        inputs = self.inputs(store, further)
        return replace(inputs, earlier_steps=self._inherited_steps(store), meanings=self._meanings_at_start(store))

    def _meanings_at_start(self, store: Store) -> Meanings:
        start = Need(self.declaration.start_from or self.owner)
        return (self.providers[start] if self.declaration.start_from else self.earlier[0]).meanings(store, start)

    def earlier_steps(self, store: Store) -> list[StepRecord]:
        return [*self._inherited_steps(store), *self.steps_before(store)]

    def _inherited_steps(self, store: Store) -> list[StepRecord]:
        """Those of the table that this one starts from, if it goes on with that table's experience."""
        start_from = self.declaration.start_from
        stage = self.providers[Need(start_from)] if start_from and not self.declaration.experience else None
        if not isinstance(stage, TableStage):
            return []
        return stage.steps_so_far(store)

    def steps_so_far(self, store: Store) -> list[StepRecord]:
        return [*self.earlier_steps(store), *store.details(self.id).record["steps"]]

    def steps_before(self, store: Store) -> list[StepRecord]:
        return [step for stage in self.earlier for step in store.details(stage.id).record.get("steps", ())]

    def save(self, store: Store, table: Curves, derivation: Derivation, inputs: Inputs) -> Rates:
        frame = join_curves(table)
        store.write(self.table, frame)
        if derivation.history:
            store.write(self.side("steps"), pd.concat(derivation.history))
        fits = pd.concat(derivation.fits, ignore_index=True) if derivation.fits else None
        if fits is not None:
            store.write(self.side("fits"), fits)
        return Rates(
            frame,
            self.declaration,
            self.thresholds,
            inputs,
            self.steps_before(store) + derivation.records,
            fits,
            competitors=self.competitors(),
            doubts=derivation.doubts,
        )

    def curves(self, store: Store, need: Need) -> Curves:
        return store.curves(self.table)

    def record_of(self, derivation: Derivation) -> StageRecord:
        return {"steps": derivation.records, "meanings": (derivation.meanings or Meanings()).as_records()}

    def agreement(self) -> Check:
        return agreement(self.thresholds, lambda rates: rates.doubts)

    def competitors(self) -> list[Need]:
        is_first = self.name == "first_order"
        return [Need(self.study.best_order(name) if is_first else name) for name in self.declaration.competes_with]

    def final_needs(self, order: str) -> list[Need]:
        """What the checks of a finished order read."""
        return [
            *(reference_need(each.variants[0], order == "first") for each in self.declaration.references(order)),
            *self.competitors(),
            *self._compared(),
        ]

    def _compared(self) -> list[Need]:
        """The last order is the one that is set against other tables."""
        is_last = self.name == ("first_order" if self.declaration.loading else "second_order")
        return list(map(Need, self.declaration.compare_with)) if is_last else []

    def comparison(self, table: Curves, inputs: Inputs) -> dict[str, Chart]:
        pairs = {need.name: (table, inputs.lookup(need)) for need in self._compared()}
        return {"comparison": ratio_chart(pairs, "This table / the other", self.words)} if pairs else {}

    def final_declared(self, order: str) -> Any:
        table = self.declaration
        declared = [each.declared for each in (*table.references(order), table.duration_order) if each]
        return declared, table.competes_with, self._compared(), self.thresholds.earliest_entry_age

    def final_checks(self, order: str) -> list[Check]:
        table = self.declaration
        steps = getattr(table, f"{order}_order")
        optional = {
            select.durations_possible: self.thresholds.earliest_entry_age
            or table.duration_order
            or (table.experience and table.experience.common.durations),
            select.duration_order: table.duration_order,
            select.competing_rates: table.competes_with,
            late_claims_years: any("triangle" in step.declared for step in steps),
            run_off_seen: any(
                step.variants[0].key == "late_claims" and "factor" not in step.declared for step in steps
            ),
        }
        references = [
            reference_check(each, order == "first", position) for position, each in enumerate(table.references(order))
        ]
        return [no_gaps, *(each for each, applies in optional.items() if applies), *references]
