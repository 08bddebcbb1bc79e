"""The stage that selects a table's experience from a pool's cells and computes raw rates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.stage import Built, CurrentRun, Stage, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import experience as suite
from tafelwerk.assets.suites import tables
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.tables.selection import Selection
from tafelwerk.recipe.curves import Curves, join_curves
from tafelwerk.recipe.meaning import Meaning, Meanings
from tafelwerk.recipe.records import StepDetails
from tafelwerk.recipe.reports import Reports
from tafelwerk.recipe.scope import Scope
from tafelwerk.recipe.sources import RecordsSource
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import by_year, experience_curves, in_declared_ranges, reliable_ages
from tafelwerk.release.amounts import is_thin
from tafelwerk.report.charts import Layer, curves_chart


class Raw(Stage):
    description = "Exposure, events and raw rates (rohe Ausscheidehäufigkeiten) at the table's ages."

    def __init__(self, study_year: StudyYear, owner: str, cells: Cells) -> None:
        super().__init__(study_year, owner, "raw")
        self.declaration = self.study.tables[owner]
        assert self.declaration.experience
        self.experience = self.declaration.experience
        self.cells = cells
        self.thresholds = self.study.thresholds(owner)

    def reads(self) -> Sequence[Stage]:
        return [self.cells]

    def declared(self) -> Any:
        graduated = [
            {key: step.declared.get(key) for key in ("ages", "sex", "duration")}
            | {"auto": step.declared.get("smoothing") == "auto"}
            for step in self.declaration.second_order
            if step.phase == "graduated" and not self.declaration.start_from
        ]
        limits = self.thresholds.model_dump(
            include={"missing_ages", "silent_delivery_events", "unmatched_filter_values", "min_amount_events"}
        )
        return self.experience.declared, graduated, limits, sorted(self.study.step_columns(self.owner))

    def checks(self) -> Sequence[Check]:
        # Records leave out an age only where nobody had it.
        gaps = [] if isinstance(self.cells.source, RecordsSource) else [suite.no_gaps]
        filtered = [suite.filters_match] if self.experience.common.filters else []
        return [
            tables.schema,
            suite.totals_reconciled,
            suite.has_events,
            suite.events_within_exposure,
            *gaps,
            *filtered,
            suite.no_silent_delivery,
        ]

    def build(self, run: CurrentRun, store: Store) -> Built:
        common = self.experience.common
        selection = Selection(store, self.cells, common)
        all_ages = experience_curves(selection.summed(selection.last_duration()), common.weighting)
        selection.refuse_open_bands(self.experience, all_ages)
        curves = in_declared_ranges(all_ages, self.experience)
        frame = join_curves(curves)
        derivation = Derivation(curves)
        parameters = common.model_dump(mode="json", exclude={"ages", "filters"}) | {"event": selection.event}
        record: StepDetails = {
            "reason": common.reason,
            "declared": self.experience.declared,
            "parameters": parameters,
            "filters": selection.funnel(),
        }
        derivation.note("exposure", curves, record | {"total": frame["exposure"].sum()}, "exposure")
        derivation.note("events", curves, {"total": frame["events"].sum()}, "events")
        derivation.note("raw", curves, {"reliable_ages": reliable_ages(all_ages)})
        for_steps = all_ages
        if common.age_bands:
            # The steps take a band's rate for that of its middle age, so they get the exposure that makes it so.
            for_steps = experience_curves(selection.at_band_middles(selection.last_duration()), common.weighting)
            curves = {curve: own.assign(rate=for_steps[curve]["rate"]) for curve, own in curves.items()}
            derivation.note("band_middles", curves, {})
            frame = join_curves(curves)
        store.write(self.table, frame)
        store.write(self.side("all_ages"), join_curves(for_steps))
        if by := self._further_keys(selection):
            store.write(
                self.side("by_year"),
                by_year(selection.at_band_middles(selection.last_duration(), by), common.weighting),
            )
        store.write(self.side("steps"), pd.concat(derivation.history))

        subject = suite.Raw(frame, self.declaration, self.thresholds, Inputs(all_ages, lambda need: {}, curves))
        measures = {f"{name}{selection.suffix}": name for name in ("exposure", "events")}
        totals = self.cells.totals(store, [], list(measures), filters=common.filters, event=selection.event)
        subject.totals_before = totals.rename(columns=measures).iloc[0].to_dict()
        subject.filter_matches = self.cells.match_filters(store, self.cells.table, common.filters)
        has_counts = "events" in selection.columns
        subject.companies = (
            store.query("cells/silence", **selection.within(self.experience, all_ages))
            if has_counts
            else pd.DataFrame(columns=["events", "expected"])
        )
        layer = Layer(self.words("raw"), self.shown(store, curves, "rate"), "points")
        scope = selection.scope_of(self.experience, all_ages)
        name, mean_year = f"{self.study.name}/{self.owner}", self._mean_year(selection, scope)
        observed = replace(selection.meaning(scope), fitted_to=name, mean_year=mean_year)
        return Built(
            subject,
            {
                "steps": derivation.records,
                "years": scope.years,
                "open_duration": scope.open_duration,
                "meanings": Meanings.alike(observed).as_records(),
            },
            lambda: {"raw": curves_chart([layer], self.words)},
            {
                "weighted_sums": selection.weighted_sums(self.experience, all_ages),
                "pools_early_durations": selection.pools_early_durations(),
            },
        )

    def _mean_year(self, selection: Selection, scope: Scope) -> float | None:
        """Of the events, where the cells have years."""
        if "year" not in selection.columns:
            return None
        summed = selection.summed(selection.last_duration(), ["year"])
        cells = scope.cells(by_year(summed, self.experience.common.weighting))
        if not cells["events"].sum() > 0 or cells["year"].isna().any():
            return None
        return round(float(cells["year"] @ cells["events"] / cells["events"].sum()), 2)

    def shown(self, store: Store, curves: Curves, column: str) -> Curves:
        """For a plot: `curves` without the raw rates by amount that rest on a few persons."""
        if self.experience.common.weighting != "amount":
            return curves
        least, own = self.thresholds.min_amount_events, store.curves(self.table)
        return {
            curve: frame.assign(
                **{column: frame[column].mask(is_thin(own[curve], least).reindex(frame.index, fill_value=False))}
            )
            if curve in own
            else frame
            for curve, frame in curves.items()
        }

    def _further_keys(self, selection: Selection) -> list[str]:
        wanted = self.study.step_columns(self.owner)
        return (
            (["year", "report_lag"] if "report_date" in wanted and "report_lag" in selection.columns else ["year"])
            if wanted
            else []
        )

    def scope(self, store: Store) -> Scope:
        record, private = store.details(self.id).record, store.details(self.id).private
        return Scope(
            self.experience,
            tuple(record["years"]),
            record["open_duration"],
            private["weighted_sums"],
            private["pools_early_durations"],
        )

    def observed(self, store: Store) -> Meaning:
        return self.meanings(store, Need(self.owner)).whole()

    def reports(self, store: Store) -> Reports | None:
        source = self.cells.source
        if not isinstance(source, RecordsSource):
            return None
        event = self.experience.common.event or next(iter(source.events))
        counts = store.details(self.cells.staged.id).private.get("reports", {}).get(event)
        if not counts:
            return None
        first, last = source.for_release(self.study_year.year).days()
        return Reports(counts, (first, min(last, source.as_of or last)))

    def by_year(self, store: Store) -> pd.DataFrame | None:
        return store.read(self.side("by_year")) if self.study.step_columns(self.owner) else None

    def curves(self, store: Store, need: Need) -> Curves:
        return {curve: frame.assign(origin="raw") for curve, frame in store.curves(self.table).items()}

    def all_ages(self, store: Store) -> Curves:
        return store.curves(self.side("all_ages"))
