"""The stage that turns a pool's deliveries into one set of cells: mapped, filtered, each company once."""

import copy
from collections.abc import Sequence
from typing import Any, cast

import pandas as pd

from tafelwerk import sql
from tafelwerk.assets.sources.deliveries import read_deliveries
from tafelwerk.assets.sources.staged import Staged, account_for_rows, funnel
from tafelwerk.assets.stage import Built, CurrentRun, Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import histories, sources
from tafelwerk.assets.suites import pool as suite
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.intake.comparing import adds_exposure, against_the_rest
from tafelwerk.intake.delivery import ROWS, Job
from tafelwerk.intake.discovery import InputFile
from tafelwerk.intake.portfolios.movement import for_publication
from tafelwerk.intake.portfolios.twins import counted_twice, how_to_read_them
from tafelwerk.intake.summary import MovementLine, read_summary
from tafelwerk.recipe.curves import Curves, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.records import MovementRecord
from tafelwerk.recipe.sources import CellsSource, CodeMapSource, Filter, PoolSource, RecordsSource, Wanted
from tafelwerk.recipe.steps.base import Need
from tafelwerk.release.lineage import HashedFile
from tafelwerk.release.private import PrivateDetails
from tafelwerk.report.chart_data import Chart
from tafelwerk.report.charts import Layer, curves_chart

_COPY = "copy of company"


class Cells(Stage):
    description = "Exposure and events by company, sex, age and characteristic, after maps, pool rule and filters."

    def __init__(self, study_year: StudyYear, staged: Staged) -> None:
        super().__init__(study_year, staged.owner, "cells")
        assert isinstance(staged.source, PoolSource)
        self.staged, self.source = staged, staged.source

    def reads(self) -> Sequence[Stage]:
        return [self.staged]

    def declared(self) -> Any:
        own = self.source.model_dump(mode="json", include={"filters", "maps", "bands", "prefer_pools", "window"})
        limits = {"unmatched_filter_values", "empty_deliveries", "delivery_spread"}
        return (
            own,
            self.study.checks.model_dump(include=limits),
            self._fewest_behind_amounts(),
            self.staged.portfolio.data,
        )

    def _fewest_behind_amounts(self) -> int:
        return max(self.study.thresholds(name).min_amount_events for name in self.study.tables)

    def map_jobs(self) -> dict[str, Job]:
        jobs = {}
        for name, code_map in self.source.maps.items():
            columns = {"code": [code_map.column, "code"], "meaning": [name, "meaning"]}
            found = self.staged.files.jobs(
                self.owner, CodeMapSource(kind="codes", path=[code_map.path], columns=columns), Wanted()
            )
            if len(found) != 1:
                raise DataError(f"the map '{name}' must be one file, but '{code_map.path}' names {len(found)}")
            jobs[name] = found[0]
        return jobs

    def input_files(self) -> list[InputFile]:
        return [job.file for job in self.map_jobs().values()]

    def checks(self) -> Sequence[Check]:
        has_years = self.source.window and "year" in self.staged.wanted.columns
        optional: dict[Check, object] = {
            suite.codes_mapped: self.source.maps,
            sources.filters_match: self.source.filters,
        }
        optional[suite.window_covered] = has_years and not any(each.column == "year" for each in self.source.filters)
        optional[suite.preferred_pools_occur] = self.source.prefer_pools
        optional[histories.contracts_once] = self.staged.is_by_date and self.source.kind == "records"
        always = [sources.schema, sources.rows_reconciled, suite.totals_reconciled, suite.one_pool_per_company]
        limits = self.study.checks
        always += [
            suite.deliveries_add_exposure.but(blocking=limits.empty_deliveries is not None),
            suite.deliveries_alike.but(blocking=limits.delivery_spread is not None),
        ]
        is_pooled = isinstance(self.source, RecordsSource) and self.source.last_duration is not None
        if self._on_axes() and (is_pooled or isinstance(self.source, CellsSource)):
            always.append(suite.bands_kept_whole.but(blocking=is_pooled))
        return always + [each for each, applies in optional.items() if applies]

    def _filters(self) -> list[Filter]:
        """The study's filters, after those that its pool rule and window stand for."""
        implied = []
        if self.source.prefer_pools:
            reason = "The company also arrives through a preferred pool"
            implied.append(Filter.model_construct(column=_COPY, exclude=["second"], reason=reason))
        return implied + self._window() + self.source.filters

    def _window(self) -> list[Filter]:
        return self.source.window_filters() if isinstance(self.source, CellsSource) else []

    def build(self, run: CurrentRun, store: Store) -> Built:
        staged, filters = self.staged.table, self._filters()
        columns = list(sql.columns(store.connection, staged))
        for name in {*self.source.maps, *self.source.bands} & set(columns):
            raise DataError(f"the files already have a column '{name}'; give the map or band another name")
        suffixes = [
            suffix for suffix in ("", "_amount") if f"events{suffix}" in columns and f"exposure{suffix}" in columns
        ]
        if not suffixes:
            raise DataError("the files hold only exposure or only events; add the file with the other half")
        kind = "both" if isinstance(self.source, RecordsSource) else getattr(self.source, "exposure_kind", "initial")
        shape: dict[str, Any] = {"has_years": "year" in columns, "exposure_kind": kind, "suffixes": suffixes}
        preferred = [pool.lower() for pool in self.source.prefer_pools]
        company_pools = store.query("cells/pools", table=staged, preferred=preferred, **shape)
        map_inputs = self._enrich(run, store, shape)
        # Each file of records is summed to cells as it is read.
        is_summed = kind == "both" and not sql.rows(store.connection, "cells/split_companies", table=staged)
        keys = [name for name in (*columns, *self.source.maps, *self.source.bands) if name not in sources.NOT_KEYS]
        sql.run(
            store.connection,
            "cells/cells",
            table=self.table,
            keys=keys,
            filters=filters,
            is_summed=is_summed,
            has_lone_count="exposure" in columns and "" not in suffixes,
            **shape,
        )

        exposure = "central_exposure" if kind == "central" else "exposure"
        measures = [name + suffix for suffix in suffixes for name in (exposure, "events")]
        inputs = copy.deepcopy(store.details(self.staged.id).record["inputs"])
        subject = suite.Pool(
            store,
            self.table,
            self.staged.required,
            account_for_rows(store, "enriched", filters, inputs),
            self.study.checks,
        )
        subject.company_pools, subject.preferred_pools = company_pools, self.source.prefer_pools
        if preferred:
            subject.pools = list(self.totals(store, ["pool"], measures[:1], "enriched")["pool"].dropna())
        subject.filter_matches = self.match_filters(store, "enriched", self.source.filters)
        of_files = store.details(self.staged.id)
        subject.adds_exposure = adds_exposure(
            store.connection, "enriched", of_files.private["deliveries"], self._window()
        )
        if of_files.private["has_twins"]:
            uses = [[*filters, *use] for use in self.staged.uses]
            subject.counted_twice = counted_twice(store.connection, self.staged.side("twins"), "enriched", uses)
            subject.how_to_read_them = how_to_read_them(getattr(self.staged.portfolio, "path", ()))
        spread = self.study.checks.delivery_spread
        subject.against_the_rest = against_the_rest(store.connection, "enriched", self.source, filters, spread)
        subject.totals_before = self.totals(store, [], measures, "enriched", filters).iloc[0].to_dict()
        subject.window_years = self.source.window.calendar_years() if self.source.window else range(0)
        if on_axes := self._on_axes():
            subject.on_axes, subject.spans = on_axes, self.spans(store, staged)
        if self.source.maps:
            subject.code_meanings = store.query("cells/code_meanings", table=staged, maps=self.source.maps)
        by_company = self.totals(store, ["company"], measures[:1]).set_index("company")[measures[0]].to_dict()
        record: StageRecord = {
            "inputs": inputs,
            "maps": map_inputs,
            "window": self.source.window.model_dump(mode="json", include={"first", "last"})
            if self.source.window
            else None,
            "filters": funnel(store, "enriched", filters, measures),
            "exit_reasons": store.details(self.staged.id).record["exit_reasons"],
            "companies": len(by_company),
            "totals": subject.totals_before,
        }
        named = set(company_pools["company"]) | set(by_company)
        private: PrivateDetails = {"exposure_by_company": by_company, "companies": sorted(named)}
        private["maps"] = [each["file"] for each in map_inputs]
        if len(suffixes) == 2:
            by_persons = getattr(self.staged.portfolio, "count", None) == "persons"
            (found,) = sql.rows(
                store.connection, "cells/fewest", table="enriched", exposure=exposure, by_persons=by_persons
            )
            private["fewest"] = found["fewest"]
        if self.staged.has_movement:
            record["movement"] = self._movement(store, private.get("fewest"))
        if "open_claims" in of_files.record:
            record["open_claims"] = of_files.record["open_claims"]
        if self.staged.portfolio_name != self.owner:
            record["data"] = [self.staged.portfolio.data]
        return Built(subject, record, lambda: self._charts(store, measures[0]), private)

    def _movement(self, store: Store, fewest: float | None) -> list[MovementRecord]:
        """Where a cell's amount may be withheld, so is its event's total, which would give it back."""
        lines = sql.rows(store.connection, "movement/first_copies", table=self.staged.side("movement"))
        least = self._fewest_behind_amounts()
        secret = getattr(self.source, "events", ()) if fewest is not None and fewest < least else ()
        return for_publication(cast(list[MovementLine], lines), least, secret)

    def _on_axes(self) -> list[Filter]:
        """The filters on age and duration, of every use. A band's edge counts as a filter that starts there."""
        bands = self.source.bands.values()
        edges = [Filter(column=each.column, range=(edge, None)) for each in bands for edge in each.edges]
        filters = [*edges, *(each for use in self.staged.uses for each in use)]
        return [each for each in filters if each.column in ("age", "duration")]

    def spans(self, store: Store, table: str) -> list[suite.Span]:
        columns = sql.columns(store.connection, table)
        rows = sql.rows(store.connection, "cells/spans", table=table, columns=columns, max_age=MAX_AGE)
        return [suite.Span(**row) for row in rows]

    def _charts(self, store: Store, exposure: str) -> dict[str, Chart]:
        layer = Layer(
            self.words("exposure"), split_curves(self.totals(store, ["sex", "age"], [exposure])), column=exposure
        )
        label = "Exposure by amount" if exposure.endswith("_amount") else "Exposure"
        return {"exposure": curves_chart([layer], self.words, label, log=False)}

    def match_filters(self, store: Store, table: str, filters: Sequence[Filter]) -> pd.DataFrame:
        return sources.match_filters(
            store, table, filters, store.details(self.staged.id).private["set_aside"], table == self.table
        )

    def _enrich(self, run: CurrentRun, store: Store, shape: dict[str, Any]) -> list[HashedFile]:
        jobs = self.map_jobs()
        cache, reusable = store.deliveries("maps", self.owner)
        folders = read_deliveries(list(jobs.values()), cache, run.say, reusable) if jobs else []
        for job, folder in zip(jobs.values(), folders, strict=True):
            if read_summary(folder)["rows"]["rejected"]:
                first = store.query("release/read_parquet", path=folder / "rejected.parquet").iloc[0]
                raise DataError(f"{job.file.name}, row {first['row']}: {first['reason']}")
        files = {name: folder / ROWS for name, folder in zip(jobs, folders, strict=True)}
        sql.run(
            store.connection,
            "cells/enriched",
            table=self.staged.table,
            maps=self.source.maps,
            map_files=files,
            bands=self.source.bands,
            **shape,
        )
        return [{"file": job.file.name, "sha256": job.file.sha256()} for job in jobs.values()]

    def totals(
        self,
        store: Store,
        by: Sequence[str],
        measures: list[str],
        table: str | None = None,
        filters: Sequence[Filter] = (),
        event: str | None = None,
    ) -> pd.DataFrame:
        return store.query(
            "cells/totals", table=table or self.table, by=by, measures=measures, event=event, filters=filters
        )

    def curves(self, store: Store, need: Need) -> Curves:
        """The lives observed, as a model portfolio."""
        columns = sql.columns(store.connection, self.table)
        if "exposure" not in columns:
            raise DataError(f"'{self.owner}' has amounts but no count of lives; map the count to the column `exposure`")
        by = [axis for axis in ("sex", "age", "duration") if axis in columns]
        return split_curves(self.totals(store, by, ["exposure"]).rename(columns={"exposure": "lives"}))
