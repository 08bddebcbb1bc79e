"""The stage that reads a source's files into one table, and sets aside the rows that do not fit."""

import json
from collections.abc import Sequence
from typing import Any, cast

import pandas as pd

from tafelwerk import sql
from tafelwerk.assets.sources.companies import count_companies
from tafelwerk.assets.sources.deliveries import read_deliveries
from tafelwerk.assets.sources.files import Files
from tafelwerk.assets.sources.simulated import Simulated
from tafelwerk.assets.stage import Built, CurrentRun, Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import histories
from tafelwerk.assets.suites import sources as suite
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.intake.batch import list_rejected
from tafelwerk.intake.delivery import Job
from tafelwerk.intake.discovery import InputFile
from tafelwerk.intake.gathering import Delivered, Tables, gather, refuse_repeated_files
from tafelwerk.intake.layout.names import how_to_name, judge_names
from tafelwerk.intake.portfolios.companies import CompanyJob, plan_companies
from tafelwerk.intake.profile import all_passed_over, exit_reasons_of
from tafelwerk.intake.summary import Summary
from tafelwerk.recipe.demand import filter_sets, wanted_of, wanted_of_files
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import FilterRecord
from tafelwerk.recipe.sources import CellsSource, FileSource, PoolSource, RecordsSource
from tafelwerk.release.lineage import InputRecord
from tafelwerk.release.private import PrivateDetails
from tafelwerk.report.charts import bar_chart

_REQUIRED = {
    "triangle": ("year", "report_lag", "events"),
    "cells": ("sex", "age"),
    "rates": ("sex", "age"),
    "weights": ("sex", "age", "weight"),
    "factors": ("sex", "age", "factor"),
    "trend": ("sex", "age", "trend"),
    "periods": ("sex", "age", "period", "rate"),
    "contracts": ("id", "product"),
}
_LABELS = {"title", "credit", "data"}


class Staged(Stage):
    description = "The source's files in canonical columns. Records are already reduced to exposure cells."

    def __init__(
        self, study_year: StudyYear, owner: str, files: Files, simulation: Simulated | None = None, name: str = "staged"
    ) -> None:
        super().__init__(study_year, owner, name)
        self.source = self.study.sources[owner].for_release(study_year.year)
        self.files, self.simulation, self.wanted = files, simulation, wanted_of(self.study, owner)
        self.portfolio_name = self.study.portfolio_of(owner)
        self.portfolio = self.study.sources[self.portfolio_name].for_release(study_year.year)
        """The source that names the files: this one, or the one whose claims it studies."""
        self.wanted_of_files = wanted_of_files(self.study, owner)
        self.uses = filter_sets(self.study, owner, study_year.year)
        """For each use of the source, the filters that its rows pass through."""
        self.required = _REQUIRED[self.source.holds]

    def reads(self) -> Sequence[Stage]:
        return [self.simulation] if self.simulation else []

    def jobs(self) -> list[Job]:
        if self.simulation:
            return self.simulation.jobs(self.portfolio, self.wanted_of_files)
        return self.files.jobs(self.owner, self.portfolio, self.wanted_of_files)

    def companies(self, jobs: list[Job]) -> list[CompanyJob]:
        """None unless a company's files are counted together."""
        return plan_companies(jobs, self.source, self.wanted) if isinstance(self.source, RecordsSource) else []

    @property
    def is_by_date(self) -> bool:
        return isinstance(self.source, RecordsSource) and self.source.window is not None

    @property
    def has_movement(self) -> bool:
        return self.is_by_date and self.portfolio_name == self.owner

    def declared(self) -> Any:
        later = {"filters", "maps", "bands", "prefer_pools", *_LABELS} | (
            {"window"} if isinstance(self.source, CellsSource) else set()
        )
        wanted = [
            (sorted(each.columns), sorted(each.numeric), each.amount_cuts, each.reported)
            for each in (self.wanted, self.wanted_of_files)
        ]
        uses = [[each.model_dump(exclude={"reason"}) for each in filters] for filters in self.uses]
        return [each.model_dump(mode="json", exclude=later) for each in (self.source, self.portfolio)], wanted, uses

    def input_files(self) -> list[InputFile]:
        """Simulated files are none: the simulation's fingerprint stands for them."""
        return [] if self.simulation else [job.file for job in self.jobs()]

    def checks(self) -> Sequence[Check]:
        by_cell = [] if isinstance(self.source, RecordsSource) else [suite.signs, suite.keys]
        over_time = [histories.observed_throughout] if self.is_by_date else []
        over_time += [histories.movement_balances] if self.has_movement else []
        return [suite.schema, suite.rejected_rows, *by_cell, suite.rows_plausible, *self.mapping_checks(), *over_time]

    def mapping_checks(self) -> list[Check]:
        further = self.source.further_files().values() if isinstance(self.source, RecordsSource) else ()
        files = [self.source, *further] if isinstance(self.source, FileSource) else []
        readings = [reading for each in files for reading in (each, *each.deliveries.values())]
        return [suite.mappings_fit] if any(each.columns for each in readings) else []

    def build(self, run: CurrentRun, store: Store) -> Built:
        return self.read_files(run, store, self.table)

    def read_cached(self, run: CurrentRun, store: Store, jobs: list[Job]) -> Delivered:
        cache, reusable = store.deliveries("deliveries", self.portfolio_name)
        if companies := self.companies(jobs):
            return count_companies(
                jobs, companies, (cache, reusable), store.deliveries("companies", self.owner), run.say
            )
        return Delivered(jobs, read_deliveries(jobs, cache, run.say, reusable))

    def read_files(self, run: CurrentRun, store: Store, table: str) -> Built:
        jobs = self.jobs()
        if isinstance(self.source, FileSource):
            refuse_repeated_files(jobs)
        delivered = self.read_cached(run, store, jobs)
        summaries = delivered.summaries
        stray_mappings = judge_names([job.reading for job in jobs], summaries)
        self._require_columns(jobs, summaries)
        gathered = gather(
            store.connection, delivered, self.uses, Tables(table, self.side("rejected"), self.side("twins"))
        )
        set_aside = gathered.set_aside
        for column, labels in (each for summary in summaries for each in summary.get("subtotals", {}).items()):
            set_aside[column] = [*set_aside.get(column, ()), *labels]
        rows = [{**each["rows"], "outside_window": each.get("outside_window", 0)} for each in summaries]
        files = pd.DataFrame(rows, pd.Index([job.file.name for job in jobs], name="file")).drop(columns="skipped")
        rejected_file = self.study_year.workspace.rejected(self.study.name, self.owner)
        rejected = list_rejected(store.connection, self.side("rejected"), rejected_file)
        allowed = max(getattr(each, "allow_rejected", 0.0) for each in (self.source, self.portfolio))
        subject = suite.SourceTable(
            store, table, self.required, files, self.study.checks, rejected, rejected_file, allowed
        )
        subject.stray_mappings, subject.gaps_in_observation = stray_mappings, gathered.doubts
        if self.has_movement:
            subject.movement_table = self.side("movement")
            sql.run(store.connection, "movement/table", json.dumps(gathered.movement), table=subject.movement_table)
        subject.doubts = [
            Message("{file}: {doubt}", file=job.file.name, doubt=doubt)
            for job, summary in zip(jobs, summaries, strict=True)
            for doubt in summary.get("warnings", ())
        ]
        inputs = [self._describe(job, summary) for job, summary in zip(jobs, summaries, strict=True)]
        names = [str(number + 1) for number in range(len(jobs))]
        counts = {self.words("read"): list(files["read"]), self.words("rejected"): list(files["rejected"])}
        reasons = exit_reasons_of(summaries) if self.portfolio_name == self.owner else []
        record: StageRecord = {"inputs": inputs, "exit_reasons": reasons}
        if gathered.open_claims:
            record["open_claims"] = gathered.open_claims
        private = PrivateDetails(set_aside=set_aside, deliveries=gathered.deliveries, has_twins=gathered.has_twins)
        private["reports"] = gathered.reports
        return Built(subject, record, lambda: {"rows": bar_chart(names, counts, "File", "Rows", self.words)}, private)

    def _require_columns(self, jobs: list[Job], summaries: list[Summary]) -> None:
        """A file without a column that a filter names would otherwise pass or vanish as a whole."""
        if isinstance(self.source, RecordsSource):
            return
        for job, summary in zip(jobs, summaries, strict=True):
            present = [*summary["columns"], *(("company", "pool") if isinstance(self.source, PoolSource) else ())]
            for name in sorted(self.wanted.columns - set(present) - {"amount", "report_date"}):
                raise DataError(
                    f"{job.file.name}: the study uses the column '{name}', but the file has only "
                    f"{', '.join(summary['columns'])}; {how_to_name(name, summary['columns'])}"
                )

    @staticmethod
    def _describe(job: Job, summary: Summary) -> InputRecord:
        internal = (
            "columns",
            "keys",
            "names",
            "profile",
            "warnings",
            "movement",
            "reports",
            "companies",
            "holds_claims",
        )
        details = {key: value for key, value in summary.items() if key not in internal}
        details["passed_over"] = all_passed_over(summary, job.schema().fields, job.wanted.columns, job.source.holds)
        details |= {"role": job.role} if job.role else {}
        named = {"file": job.file.name, "sha256": job.file.sha256(), "bytes": job.file.path.stat().st_size}
        return cast(InputRecord, named | details)


def account_for_rows(store: Store, table: str, filters: Sequence[Any], inputs: list[InputRecord]) -> pd.DataFrame:
    """Add the rows used and filtered to each input's record, and give all counts by file."""
    counted = store.query("cells/rows_by_file", table=table, filters=filters).set_index("file")
    counted = counted.reindex([each["file"] for each in inputs], fill_value=0)
    for each, (used, filtered) in zip(inputs, counted.itertuples(index=False), strict=True):
        left_out = each.get("outside_window", 0) + each.get("unreadable_but_filtered", 0)
        each["rows"] = {**each["rows"], "used": int(used), "filtered": int(filtered) + left_out}
    return pd.DataFrame([each["rows"] for each in inputs], counted.index).drop(columns="skipped")


def funnel(
    store: Store, table: str, filters: Sequence[Any], measures: list[str], event: str | None = None
) -> list[FilterRecord]:
    """Each filter with the totals before and after it."""
    if not filters:
        return []
    totals = store.query("cells/funnel", table=table, filters=filters, measures=measures, event=event)[
        measures
    ].to_dict("records")
    return [
        {"filter": each.model_dump(mode="json", exclude_none=True), "before": before, "after": after}
        for each, before, after in zip(filters, totals, totals[1:], strict=False)
    ]
