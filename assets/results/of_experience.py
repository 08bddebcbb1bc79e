"""The stage of an analysis of a pool's cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tafelwerk.assets.results import ResultStage, StoredInputs
from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.stage import CurrentRun
from tafelwerk.assets.store import Store
from tafelwerk.assets.tables.selection import Selection
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.analysis.of_experience import (
    PROVISIONAL,
    Expected,
    GivenExperience,
    OfExperience,
    Pool,
    provisional_table,
    with_expected,
)
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.records import StepRecord
from tafelwerk.recipe.scope import Scope
from tafelwerk.recipe.selection import DeclaredExperience
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.experience import at_middle_ages, experience_curves, in_declared_ranges


class ExperienceAnalysisStage(ResultStage[OfExperience]):
    def needs(self) -> Iterable[Need]:
        return [*(Need(each.source, "cells") for each, _ in self.declaration.selections()), *super().needs()]

    def declared(self) -> Any:
        return super().declared(), self.study.checks.unmatched_filter_values, self.study.checks.min_amount_events

    def given(self, run: CurrentRun, store: Store) -> StoredInputs[OfExperience]:
        return _StoredExperience(self, run, store)


class _StoredExperience(StoredInputs[OfExperience], GivenExperience):
    @property
    def min_amount_events(self) -> int:
        return self.stage.study.checks.min_amount_events

    def pool(self, experience: DeclaredExperience) -> Pool:
        common = experience.common
        cells = self.stage.providers[Need(common.source, "cells")]
        assert isinstance(cells, Cells)
        if common.weighting == "amount":
            raise StudyError(f"this analysis is always given by count{self.stage.declaration.amounts_remedy}")
        matches = cells.match_filters(self.store, cells.table, common.filters)
        if len(unmatched := matches[matches["matches"] == 0]) > self.stage.study.checks.unmatched_filter_values:
            column, value, _, found = unmatched.iloc[0]
            raise DataError(f"no {column} is '{value}' (there are: {found}); correct the filter")
        return _StoredPool(self, Selection(self.store, cells, common), experience)


@dataclass
class _StoredPool(Pool):
    given: _StoredExperience
    selection: Selection
    declared: DeclaredExperience

    def cells(self, by: Sequence[str] = ()) -> pd.DataFrame:
        cells = at_middle_ages(self.selection.summed(self.selection.last_duration(), by))
        cells = Scope(self.declared).cells(cells)
        if cells.empty:
            raise DataError("there is no experience at these ages")
        return cells

    def amount_spread(self, experience: Curves) -> float:
        return self.selection.amount_spread(self.declared, experience)

    def open_duration(self) -> int | None:
        return self.selection.open_duration()

    def bands(self) -> dict[str, list[str]]:
        return {name: each.labels() for name, each in self.selection.cells.source.bands.items()}

    def expected(self, against: str, by: Sequence[str], with_amounts: bool = False) -> Expected:
        selection = self.selection
        if with_amounts and "events_amount" not in selection.columns:
            raise DataError("the source has no amounts; map `exposure_amount` and `events_amount`")
        last = selection.last_duration()
        experience = experience_curves(selection.summed(last), "count")
        if against == PROVISIONAL:
            table = provisional_table(in_declared_ranges(experience, self.declared))
        else:
            table = self.given.curves(against)
            if last is None and any(curve.duration for curve in table):
                raise StudyError(f"'{against}' has durations; set `durations:` in the experience")
            if last:
                selection.scope_of(self.declared, experience).require_durations_of(table, f"'{against}'")
        late_steps, are_own = self._late_claims(against)
        by_year = ["year"] if late_steps and are_own and "year" in selection.columns else []
        cells = at_middle_ages(selection.summed(last, list(dict.fromkeys([*by, *by_year])), with_amounts))
        analysis = self.given.stage.declaration.model_copy(update={"experience": self.declared})
        cells = with_expected(cells, table, against, analysis, late_steps if are_own else ())
        found = {"late_claims": "in neither" if are_own else "in the expected events"} if late_steps else {}
        return Expected(cells, experience, found)

    def _late_claims(self, against: str) -> tuple[list[StepRecord], bool]:
        """The steps that added late claims to the table, and whether they were those of these very events."""
        selection = self.selection
        stage = None if against == PROVISIONAL else self.given.stage.providers[Need(against)]
        if not isinstance(stage, TableStage):
            return [], False
        steps, raw = stage.steps_so_far(selection.store), stage.raw()
        own = raw and Selection(selection.store, raw.cells, raw.experience.common)
        is_same = bool(own and own.has_the_events_of(selection))
        return [step for step in steps if step["step"] == "late_claims"], is_same
