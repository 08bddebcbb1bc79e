"""The stage of a source that tables read as it is: rates, weights, contracts. It reads and filters in one go."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tafelwerk import sql
from tafelwerk.assets.sources.files import Files
from tafelwerk.assets.sources.meanings import period_of, source_meaning
from tafelwerk.assets.sources.staged import Staged, account_for_rows, funnel
from tafelwerk.assets.stage import Built, CurrentRun, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import sources as suite
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.meanings import trend_sign, triangle_as_meant
from tafelwerk.recipe.curves import AXES, Curve, Curves, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.meaning import Meanings
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.sources import TrendSource, TriangleSource
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.recipe.tables.experience import at_middle_ages
from tafelwerk.report.chart_data import Chart
from tafelwerk.report.charts import Layer, curves_chart

_COLUMN = {"weights": "weight", "factors": "factor"}


def _increments(cumulated: pd.DataFrame) -> pd.DataFrame:
    totals = cumulated.groupby(["year", "report_lag"], as_index=False)[["events"]].sum()
    added = totals["events"] - totals.groupby("year")["events"].shift(fill_value=0)
    for year, lag in totals.loc[added < 0, ["year", "report_lag"]].itertuples(index=False):
        raise DataError(f"the claims of {year} fall at lag {lag}, so they are not cumulated; remove `cumulated`")
    last_year, lags = (totals["year"] + totals["report_lag"]).max(), totals["report_lag"]
    for year, own in totals.groupby("year")["report_lag"]:
        for lag in sorted(set(range(own.min(), min(lags.max(), last_year - year) + 1)) - set(own)):
            raise DataError(f"the cumulated claims of {year} lack lag {lag}; add that row")
    return totals.assign(events=added)


class Given(Staged):
    description = "The source's values as read and filtered. They are inputs, not derived."

    def __init__(self, study_year: StudyYear, owner: str, files: Files) -> None:
        super().__init__(study_year, owner, files, name=study_year.study.sources[owner].holds)

    def declared(self) -> Any:
        return (
            super().declared(),
            [each.model_dump() for each in self.source.filters],
            self.study.checks.unmatched_filter_values,
        )

    def checks(self) -> Sequence[Check]:
        bounds = {
            "rates": suite.rates_within_bounds,
            "periods": suite.rates_within_bounds,
            "trend": suite.trend_plausible,
        }
        values = (
            [suite.ids]
            if self.source.holds == "contracts"
            else [suite.keys, bounds.get(self.source.holds, suite.signs)]
        )
        filtered = [suite.filters_match] if self.source.filters else []
        if self.source.holds == "weights":
            values.append(suite.rows_plausible)
        values += self.mapping_checks()
        if isinstance(self.source, TrendSource) and self.source.improvement is None:
            values.append(trend_sign)
        if isinstance(self.source, TriangleSource) and self.source.cumulated is None:
            values.append(triangle_as_meant)
        return [suite.schema, suite.rejected_rows, suite.rows_reconciled, *filtered, *values]

    def build(self, run: CurrentRun, store: Store) -> Built:
        filters = self.source.filters
        staged = self.side("unfiltered") if filters else self.table
        built = self.read_files(run, store, staged)
        if filters:
            sql.run(store.connection, "cells/filtered", table=self.table, source=staged, filters=filters)
        built.subject.table = self.table
        built.subject.files = account_for_rows(store, staged, filters, built.record["inputs"])
        built.subject.filter_matches = suite.match_filters(store, staged, filters, built.private["set_aside"])
        built.record["filters"] = funnel(store, staged, filters, ["row_count"])
        if "age" in self.required:
            built.charts = lambda: {"values": self._chart(store, built.subject.measures())}
        return built

    def _chart(self, store: Store, columns: list[str]) -> Chart:
        curves, words = split_curves(self._rows(store)), self.words
        layers = [Layer(words(name.replace("_", " ")), curves, "points", name) for name in columns]
        is_rates = self.source.holds in ("rates", "periods")
        return curves_chart(layers, words) if is_rates else curves_chart(layers, words, "Value", False)

    def _rows(self, store: Store) -> pd.DataFrame:
        rows = store.read(self.table)
        return at_middle_ages(rows.rename(columns={"age": "age_from"})) if "age_to" in rows else rows

    def meanings(self, store: Store, need: Need) -> Meanings:
        meaning, rows = source_meaning(self.source, store.details(self.id).record["inputs"]), store.read(self.table)
        for column in ("period", "year"):
            if column in rows and not meaning.period:
                meaning = replace(meaning, period=period_of(rows[column].unique()))
        is_open = (rows["age_to"] >= MAX_AGE) & (rows["age"] < MAX_AGE) if "age_to" in rows else None
        if is_open is not None and is_open.any():
            meaning = replace(meaning, open_age=int(rows["age"][is_open].max()))
        # In a file with both orders, the side is that of the first.
        is_second_order = "first_order" in rows and "rate" in rows and not need.name.endswith(FIRST_ORDER)
        return Meanings.alike(replace(meaning, safe_side=None) if is_second_order else meaning)

    def curves(self, store: Store, need: Need) -> Curves:
        rows = self._rows(store)
        if isinstance(self.source, TriangleSource) and self.source.cumulated:
            rows = _increments(rows)
        if "age" not in self.required:
            return {Curve("unisex"): rows}
        if isinstance(self.source, TrendSource) and self.source.improvement == "negative":
            rows = rows.assign(trend=-rows["trend"])
        if self.source.holds in ("trend", "periods"):
            return split_curves(rows[list(self.required)])
        column = "first_order" if need.name.endswith(FIRST_ORDER) else _COLUMN.get(self.source.holds, "rate")
        if column not in rows or rows[column].isna().all():
            raise DataError(f"'{self.owner}' has no column {column}; map it with `columns: {{{column}: <its header>}}`")
        rows = rows[rows[column].notna()]
        axes = [axis for axis in AXES if axis in rows]
        for axis in axes:
            if rows[axis].isna().any() and rows[axis].notna().any():
                raise DataError(
                    f"{rows['file'][rows[axis].isna()].iloc[0]} has no {axis}, but other files of '{self.owner}' do"
                )
        values = {"lives": rows[column]} if need.what == "weights" else {"rate": rows[column], "origin": "input"}
        values = {"factor": rows[column]} if need.what == "factors" else values
        return split_curves(rows[[*axes, "age", "age_from", "age_to"]].assign(**values))
