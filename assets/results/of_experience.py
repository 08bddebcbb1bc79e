"""The stages of the analyses that read a pool's cells."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from tafelwerk.assets.results import Computed, ResultStage
from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.store import Store
from tafelwerk.assets.tables.selection import Selection
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.analysis import actual_expected, back_test, describing, kinds, relativities
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.scope import Scope
from tafelwerk.recipe.selection import DeclaredExperience
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.experience import at_middle_ages, experience_curves, in_declared_ranges, reliable_ages
from tafelwerk.report.charts import bar_chart, factors_chart, interval_chart, lines_chart

A = TypeVar("A", bound=kinds.OfExperience)
_MOST_BARS = 25


class OfExperience(ResultStage[A]):
    def needs(self) -> Iterable[Need]:
        return [*(Need(each.source, "cells") for each, _ in self.declaration.selections()), *super().needs()]

    def declared(self) -> Any:
        return super().declared(), self.study.checks.unmatched_filter_values, self.study.checks.min_amount_events

    def selection(self, store: Store, declared: DeclaredExperience | None = None) -> Selection:
        experience = (declared or self.declaration.experience).common
        pool = self.providers[Need(experience.source, "cells")]
        assert isinstance(pool, Cells)
        if experience.weighting == "amount":
            remedy = "; add amounts with `amounts: true`" * (self.name == "actual_to_expected")
            raise StudyError(f"this analysis is always given by count{remedy}")
        matches = pool.match_filters(store, pool.table, experience.filters)
        if len(unmatched := matches[matches["matches"] == 0]) > self.study.checks.unmatched_filter_values:
            column, value, _, found = unmatched.iloc[0]
            raise DataError(f"no {column} is '{value}' (there are: {found}); correct the filter")
        return Selection(store, pool, experience)

    def cells(
        self, selection: Selection, by: Sequence[str], declared: DeclaredExperience | None = None
    ) -> pd.DataFrame:
        """At the declared ages, and broken down by these columns."""
        cells = at_middle_ages(selection.summed(selection.last_duration(), by))
        cells = Scope(declared or self.declaration.experience).cells(cells)
        if cells.empty:
            raise DataError("there is no experience at these ages")
        return cells

    def up_to_open_duration(self, selection: Selection) -> A:
        """The declaration, with no more durations as groups than the source can tell apart."""
        declared: Any = self.declaration
        if "duration" not in declared.by or not (highest := selection.open_duration()):
            return self.declaration
        return declared.model_copy(update={"last_duration": min(declared.last_duration, highest)})

    @staticmethod
    def bands(selection: Selection) -> dict[str, list[str]]:
        return {name: each.labels() for name, each in selection.cells.source.bands.items()}

    def with_expected(
        self, selection: Selection, against: str, by: Sequence[str], with_amounts: bool = False
    ) -> tuple[pd.DataFrame, Curves, dict[str, Any]]:
        """The cells with the events that `against` expects; the experience; and what the report says of late claims."""
        declared, last = self.declaration, selection.last_duration()
        experience = experience_curves(selection.summed(last), "count")
        if against == kinds.PROVISIONAL:
            table = actual_expected.provisional_table(in_declared_ranges(experience, declared.experience))
        else:
            table = self.providers[Need(against)].curves(selection.store, Need(against))
            if last is None and any(curve.duration for curve in table):
                raise StudyError(f"'{against}' has durations; set `durations:` in the experience")
            if last:
                selection.scope_of(declared.experience, experience).require_durations_of(table, f"'{against}'")
        late_steps, are_own = self._late_claims(selection, against)
        by_year = ["year"] if late_steps and are_own and "year" in selection.columns else []
        cells = at_middle_ages(selection.summed(last, list(dict.fromkeys([*by, *by_year])), with_amounts))
        cells = actual_expected.with_expected(cells, table, against, declared, late_steps if are_own else ())
        return (
            cells,
            experience,
            {"late_claims": "in neither" if are_own else "in the expected events"} if late_steps else {},
        )

    def _late_claims(self, selection: Selection, against: str) -> tuple[list[dict[str, Any]], bool]:
        """The steps that added late claims to the table, and whether they were those of these very events."""
        stage = None if against == kinds.PROVISIONAL else self.providers[Need(against)]
        if not isinstance(stage, TableStage):
            return [], False
        steps, raw = stage.steps_so_far(selection.store), stage.raw()
        own = raw and Selection(selection.store, raw.cells, raw.experience.common)
        is_same = bool(own and own.has_the_events_of(selection))
        return [step for step in steps if step["step"] == "late_claims"], is_same


class ActualToExpected(OfExperience[kinds.ActualToExpected]):
    description = "Actual against expected events by characteristic. Thin groups are withheld, companies unnamed."

    def compute(self, store: Store) -> Computed:
        selection = self.selection(store)
        declared = self.up_to_open_duration(selection)
        if declared.amounts and "events_amount" not in selection.columns:
            raise DataError("the source has no amounts; map `exposure_amount` and `events_amount`")
        cells, experience, late = self.with_expected(selection, declared.against, declared.read_by(), declared.amounts)
        spread = selection.amount_spread(declared.experience, experience) if declared.amounts else 0
        whole = actual_expected.ratios(cells, declared, spread, self.bands(selection))
        store.write(self.side("named"), whole.astype(dict.fromkeys(declared.by, "str")))
        frame = actual_expected.for_publication(whole, declared, self.study.checks.min_amount_events)
        found = actual_expected.suggestions(whole, declared) | {"reliable_ages": reliable_ages(experience)}
        return Computed(frame, lambda: interval_chart(frame, declared.by, self.words), found | late)


class Relativities(OfExperience[kinds.Relativities]):
    description = "A factor for each level of several characteristics, fitted together beside sex and age."

    def compute(self, store: Store) -> Computed:
        selection = self.selection(store)
        declared = self.up_to_open_duration(selection)
        whole, found = relativities.relativities(self.cells(selection, declared.by), declared, self.bands(selection))
        store.write(self.side("named"), whole)
        frame = relativities.for_publication(whole, declared.min_events)
        return Computed(frame, lambda: factors_chart(frame, self.words), found)


class GroupCredibility(OfExperience[kinds.GroupCredibility]):
    description = "Each company's A/E, drawn towards the pool's by Bühlmann-Straub credibility."

    def compute(self, store: Store) -> Computed:
        by, words = self.declaration.by, self.words
        cells, _, late = self.with_expected(self.selection(store), self.declaration.against, [by, "year"])
        frame, found = relativities.group_credibility(cells, by)
        store.write(self.side("named"), frame)
        if by in actual_expected.NAMING:
            frame = frame.sort_values(["credible_ratio", "actual_to_expected"], ignore_index=True)
            frame[by] = (frame.index + 1).astype("str")
        bars = {words.heading(name): frame[name] for name in ("actual_to_expected", "credible_ratio")}
        return Computed(
            frame, lambda: bar_chart(list(frame[by]), bars, words.heading(by), "A/E", words, True), found | late
        )


class Ratios(OfExperience[kinds.Ratios]):
    description = "The raw rates of one period, source or cause over those of another, by age band."

    def compute(self, store: Store) -> Computed:
        declared = self.declaration
        own, other = (
            self.cells(self.selection(store, each), [], each) for each in (declared.experience, declared.over)
        )
        frame = describing.raw_ratios(own, other, declared)
        shown = frame.rename(columns={"ratio": "actual_to_expected"})
        return Computed(
            frame, lambda: replace(interval_chart(shown, ["age", "sex"], self.words), y_label=self.words("Ratio"))
        )


class Composition(OfExperience[kinds.Composition]):
    description = "Each level's share of the exposure, its share of men and its mean age."

    def compute(self, store: Store) -> Computed:
        selection, by = self.selection(store), self.declaration.by
        cells, highest = self.cells(selection, [by]), selection.open_duration()
        frame = describing.composition(cells, by, self.bands(selection), highest)
        names, shares = list(frame["level"][:_MOST_BARS]), {"": frame["exposure_share"][:_MOST_BARS]}
        return Computed(frame, lambda: bar_chart(names, shares, "Level", "Share of exposure", self.words, True))


class BackTest(OfExperience[kinds.BackTest]):
    description = "Trend models fitted to earlier years, against what happened in the later ones."

    def compute(self, store: Store) -> Computed:
        cells = self.cells(self.selection(store), ["year"]).rename(columns={"by year": "year"})
        if (cells["age_to"] >= MAX_AGE).any():
            raise DataError("the last age is an open band; end `ages` before it")
        frame = back_test.back_test(cells, self.declaration)
        by_year = frame.dropna(subset="year")
        return Computed(frame, lambda: lines_chart(by_year, "year", "actual_to_expected", ["model"], self.words))
