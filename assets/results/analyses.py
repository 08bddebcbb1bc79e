"""The stages of a study's analyses."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tafelwerk.assets.results import Computed, ResultStage
from tafelwerk.assets.results.bases import mixed
from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.store import Store
from tafelwerk.assets.tables.first_order import FirstOrder
from tafelwerk.assets.tables.selection import Selection
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.analysis import actual_expected, kinds, what_if
from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.experience import at_middle_ages, experience_curves, in_declared_ranges, reliable_ages
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.table import FIRST_ORDER
from tafelwerk.recipe.valuation.pricing import value_contracts
from tafelwerk.release.charts import bar_chart, interval_chart

_MOST_BARS = 10


class ActualToExpected(ResultStage[kinds.ActualToExpected]):
    description = "Actual against expected events by characteristic. Thin groups are withheld, companies unnamed."

    def needs(self) -> Iterable[Need]:
        return [Need(self.declaration.experience.common.source, "cells"), *super().needs()]

    def declared(self) -> Any:
        return super().declared(), self.study.checks.unmatched_filter_values, self.study.checks.min_amount_events

    def compute(self, store: Store) -> Computed:
        declared, pool = self.declaration, self.providers[Need(self.declaration.experience.common.source, "cells")]
        assert isinstance(pool, Cells)
        selection = Selection(store, pool, declared.experience.common)
        self._refuse_unanswerable(selection)
        last = selection.last_duration()
        experience = experience_curves(selection.summed(last), "count")
        scope = selection.scope_of(declared.experience, experience)
        if declared.against == kinds.PROVISIONAL:
            table = actual_expected.provisional_table(in_declared_ranges(experience, declared.experience))
        else:
            table = self.providers[Need(declared.against)].curves(store, Need(declared.against))
            if last is None and any(curve.duration for curve in table):
                raise StudyError(f"'{declared.against}' has durations; set `durations:` in the experience")
            scope.require_durations_of(table, f"'{declared.against}'")
        late_steps, are_own = self._late_claims(store, selection)
        by_year = ["year"] if late_steps and are_own and "year" in selection.columns else []
        cells = at_middle_ages(selection.summed(last, list(dict.fromkeys([*declared.by, *by_year]))))
        cells = actual_expected.with_expected(cells, table, declared.against, declared, late_steps if are_own else ())
        spread = selection.amount_spread(declared.experience, experience) if declared.amounts else 0
        bands = {name: each.labels() for name, each in pool.source.bands.items()}
        whole = actual_expected.ratios(cells, declared, spread, bands)
        store.write(self.side("named"), whole.astype(dict.fromkeys(declared.by, "str")))
        frame = actual_expected.for_publication(whole, declared, self.study.checks.min_amount_events)
        found = actual_expected.suggestions(whole, declared) | {"reliable_ages": reliable_ages(experience)}
        if late_steps:
            found["late_claims"] = "in neither" if are_own else "in the expected events"
        return Computed(frame, lambda: interval_chart(frame, declared.by, self.words), found)

    def _late_claims(self, store: Store, selection: Selection) -> tuple[list[dict[str, Any]], bool]:
        """The steps that added late claims to the table, and whether they were those of these very events."""
        against = self.declaration.against
        stage = None if against == kinds.PROVISIONAL else self.providers[Need(against)]
        if not isinstance(stage, TableStage):
            return [], False
        steps = stage.steps_so_far(store)
        raw = stage.raw()
        own = raw and Selection(store, raw.cells, raw.experience.common)
        is_same = bool(own and own.cells is selection.cells and own.event == selection.event)
        return [step for step in steps if step["step"] == "late_claims"], is_same

    def _refuse_unanswerable(self, selection: Selection) -> None:
        if selection.experience.weighting == "amount":
            raise StudyError("A/E is always given by count; add amounts with `amounts: true`")
        if self.declaration.amounts and "events_amount" not in selection.columns:
            raise DataError("the source has no amounts; map `exposure_amount` and `events_amount`")
        matches = selection.cells.match_filters(selection.store, selection.cells.table, selection.experience.filters)
        if len(unmatched := matches[matches["matches"] == 0]) > self.study.checks.unmatched_filter_values:
            column, value, _, found = unmatched.iloc[0]
            raise DataError(f"no {column} is '{value}' (there are: {found}); correct the filter")


class _OfATable(ResultStage[Any]):
    def needs(self) -> Iterable[Need]:
        """Both orders of the table, and all that it reads."""
        name, table = self.declaration.table, self.study.tables[self.declaration.table]
        return [Need(self.study.best_order(name)), Need(name), *(need for _, need in table.needs()), *super().needs()]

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
        if declared.loading:
            loadings = {curve.sex: declared.loading for curve in rates}
        else:
            first_order = self.providers[Need(declared.table + FIRST_ORDER)]
            assert isinstance(first_order, FirstOrder)
            loadings = store.read(first_order.loading.table).groupby("sex")["fluctuation"].min().to_dict()
        frame = what_if.safety_levels(declared.portfolios, rates, loadings, stage.inputs(store, self.providers))
        names, levels = list(frame["portfolio"]), {"": frame["safety_level"]}
        return Computed(frame, lambda: bar_chart(names, levels, "Portfolio", "Safety level", self.words, True))


class Sensitivity(_OfATable):
    description = "Each number of a table moved down and up, with its effect on the rates and a reference premium."
    declaration: kinds.Sensitivity

    def compute(self, store: Store) -> Computed:
        declared, stage, reference = self.declaration, self.second_order(), self.declaration.premium
        roles = self.bases.roles_of(reference.basis, declared.table) if reference else {}
        if reference and not roles:
            raise StudyError(f"the basis '{reference.basis}' does not use the table '{declared.table}'")
        tables = self.basis(store, reference.basis) if reference else None

        def premium(orders: what_if.Orders) -> float:
            assert reference and tables
            moved = {
                role: mixed(orders[need.name.endswith(FIRST_ORDER)] or {}, tables.basis.male_share, need.name)
                for role, need in roles.items()
            }
            return value_contracts(replace(tables, roles=tables.roles | moved), reference.model_contracts())[
                "premium"
            ].item()

        frame = what_if.sensitivities(
            declared, stage.declaration, stage.inputs_at_start(store, self.providers), premium if reference else None
        )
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


STAGES = {"actual_to_expected": ActualToExpected, "safety_level": SafetyLevel, "sensitivity": Sensitivity}
