"""The stage that selects a table's experience from a pool's cells and computes raw rates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from tafelwerk import sql
from tafelwerk.assets.cells import Cells
from tafelwerk.assets.stage import Built, Stage
from tafelwerk.assets.staged import funnel
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import experience as suite
from tafelwerk.assets.suites import tables
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.sources import MEASURES
from tafelwerk.recipe.curves import Curves, join_curves, split_curves
from tafelwerk.recipe.derivation import Derivation
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.experience import by_year, experience_curves, in_declared_ranges, reliable_ages
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.scope import Scope
from tafelwerk.recipe.selection import DeclaredExperience, Experience
from tafelwerk.recipe.sources import RecordsSource
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.release.charts import Layer, curves_chart

if TYPE_CHECKING:
    from tafelwerk.assets.plan import Plan
    from tafelwerk.assets.session import Session


class Selection:
    """The cells of one event of a pool, under an `experience:`."""

    def __init__(self, store: Store, cells: Cells, experience: Experience) -> None:
        self.store, self.cells, self.experience = store, cells, experience
        self.columns = list(sql.columns(store.connection, cells.table))
        self.measures = [name for name in self.columns if name in MEASURES]
        events = list(cells.source.events) if isinstance(cells.source, RecordsSource) else [None]
        self.event = experience.event or events[0]
        self.scope = {"table": cells.table, "columns": self.columns, "event": self.event, "filters": experience.filters}
        self.suffix = "_amount" if experience.weighting == "amount" else ""
        if f"events{self.suffix}" not in self.columns:
            remedy = "map `exposure_amount` and `events_amount`" if self.suffix else "set `weighting: amount`"
            raise DataError(f"'{cells.owner}' has no events by {experience.weighting}; {remedy}")

    def last_duration(self) -> int | None:
        """Records are pooled over durations unless the table asks for them; cells keep those they have."""
        declared = self.experience.durations
        by_default = "duration" in self.columns and not isinstance(self.cells.source, RecordsSource)
        if declared == "pooled" or (declared is None and not by_default):
            return None
        found = sql.rows(self.store.connection, "cells/durations", **self.scope)[0]
        if found["without"]:
            raise DataError("only some files have durations; add them to the others, or set `durations: pooled`")
        last = declared or found["open"] or found["highest"] or 1
        if found["open"] and found["open"] < last:
            raise DataError(
                f"a file has the duration {found['open']}+, which cannot be split; set `durations: {found['open']}`"
            )
        return last

    def summed(self, last_duration: int | None, by: Sequence[str] = ()) -> pd.DataFrame:
        """By sex, age band, duration and the further keys, which come as 'by <key>'."""
        shape = {"band": self.experience.age_bands, "pool_sexes": self.experience.sexes == "pooled"}
        cells = self.store.query(
            "cells/experience", last_duration=last_duration, by=by, measures=self.measures, **shape, **self.scope
        )
        if cells.empty:
            raise DataError("the filters leave no cell")
        for name in (f"exposure{self.suffix}", f"events{self.suffix}"):
            for row in cells[cells[name].isna()].itertuples():
                raise DataError(
                    f"{row.sex}, age {row.age_from}: a file of '{self.cells.owner}' gives no {name} for this cell"
                )
        return cells

    def within(self, declared: DeclaredExperience, experience: Curves) -> dict[str, Any]:
        """`scope`, with the declared ages of each curve for the SQL macro `at_ages`."""
        last, ages = max(curve.duration or 0 for curve in experience), Scope(declared).ages
        ranges = [
            {
                "sex": None if self.experience.sexes == "pooled" else curve.sex,
                "durations": curve.duration
                and (curve.duration, MAX_AGE + 1 if curve.duration == last else curve.duration),
                "ages": ages(curve),
            }
            for curve in experience
        ]
        return self.scope | {"ranges": ranges}

    def scope_of(self, declared: DeclaredExperience, experience: Curves) -> Scope:
        last, open_duration = self.last_duration(), None
        if last:
            found = sql.rows(self.store.connection, "cells/durations", **self.scope)[0]
            open_duration = last if found["open"] or found["highest"] > last else None
        if "year" in self.columns:
            years = sql.run(self.store.connection, "cells/years", **self.within(declared, experience)).fetchall()
            return Scope(declared, tuple(year for (year,) in years), open_duration)
        window = self.cells.source.window
        return Scope(declared, tuple(window.calendar_years()) if window else (), open_duration)

    def refuse_open_bands(self, declared: DeclaredExperience, experience: Curves) -> None:
        """Where only some years or files end in an open band, say which: single ages beside it lack their part."""
        for curve, frame in experience.items():
            last = Scope(declared).ages(curve)[1]
            for age in frame["age_from"][(frame["age_to"] >= MAX_AGE) & (frame["age_from"] <= last)][:1]:
                if (frame["age_from"] > age).any() and "year" in self.columns:
                    found = sql.run(
                        self.store.connection, "cells/open_years", age=int(age), max_age=MAX_AGE, **self.scope
                    )
                    years = ", ".join(str(year) for (year,) in found.fetchall())
                    raise DataError(
                        f"in {years}, the ages from {age} come as the open band {age}+ ({curve}); "
                        f"end `ages` at {age - 1}, or filter out {years}"
                    )

    def amount_spread(self, declared: DeclaredExperience, experience: Curves) -> float:
        return sql.rows(self.store.connection, "cells/amount_spread", **self.within(declared, experience))[0]["spread"]

    def funnel(self) -> list[dict[str, Any]]:
        return funnel(
            self.store,
            self.cells.table,
            self.experience.filters,
            [f"exposure{self.suffix}", f"events{self.suffix}"],
            self.event,
        )


class Raw(Stage):
    description = "Exposure, events and raw rates (rohe Ausscheidehäufigkeiten) at the table's ages."

    def __init__(self, plan: "Plan", owner: str) -> None:
        super().__init__(plan, owner, "raw")
        self.declaration = self.study.tables[owner]
        assert self.declaration.experience
        self.experience = self.declaration.experience
        self.cells = plan.cells(self.experience.common.source)
        self.thresholds = self.study.thresholds(owner)

    def reads(self) -> Sequence[Stage]:
        return [self.cells]

    def declared(self) -> Any:
        graduated = [
            {key: step.declared.get(key) for key in ("ages", "sex", "duration")}
            | {"auto": step.declared.get("smoothing") == "auto"}
            for step in self.declaration.second_order
            if step.model.phase == "graduated" and not self.declaration.start_from
        ]
        limits = self.thresholds.model_dump(
            include={"missing_ages", "silent_delivery_events", "unmatched_filter_values"}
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

    def build(self, session: "Session", store: Store) -> Built:
        common = self.experience.common
        selection = Selection(store, self.cells, common)
        all_ages = experience_curves(selection.summed(selection.last_duration()), common.weighting)
        selection.refuse_open_bands(self.experience, all_ages)
        curves = in_declared_ranges(all_ages, self.experience)
        frame = join_curves(curves)
        derivation = Derivation(curves)
        parameters = common.model_dump(mode="json", exclude={"ages", "filters"}) | {"event": selection.event}
        record = {
            "reason": common.reason,
            "declared": self.experience.declared,
            "parameters": parameters,
            "filters": selection.funnel(),
        }
        derivation.note("exposure", curves, record | {"total": frame["exposure"].sum()}, "exposure")
        derivation.note("events", curves, {"total": frame["events"].sum()}, "events")
        derivation.note("raw", curves, {"reliable_ages": reliable_ages(all_ages)})
        store.write(self.table, frame)
        store.write(self.side("all_ages"), join_curves(all_ages))
        if by := self._further_keys(selection):
            store.write(
                self.side("by_year"), by_year(selection.summed(selection.last_duration(), by), common.weighting)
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
        chart = curves_chart([Layer(self.plan.words("raw"), curves, "points")], self.plan.words)
        scope = selection.scope_of(self.experience, all_ages)
        covered = {"years": scope.years, "open_duration": scope.open_duration}
        return Built(subject, {"steps": derivation.records} | covered, {"raw": chart})

    def _further_keys(self, selection: Selection) -> list[str]:
        wanted = self.study.step_columns(self.owner)
        return (
            ["year", *["report_lag"] * ("report_date" in wanted and "report_lag" in selection.columns)]
            if wanted
            else []
        )

    def scope(self, store: Store) -> Scope:
        record = store.details(self.id).record
        return Scope(self.experience, tuple(record["years"]), record["open_duration"])

    def by_year(self, store: Store) -> pd.DataFrame | None:
        return store.read(self.side("by_year")) if self.study.step_columns(self.owner) else None

    def curves(self, store: Store, need: Need) -> Curves:
        return split_curves(store.read(self.table).assign(origin="raw"))

    def all_ages(self, store: Store) -> Curves:
        return split_curves(store.read(self.side("all_ages")))
