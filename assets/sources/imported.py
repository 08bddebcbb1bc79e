"""The stage that takes a table from another study's release."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tafelwerk.assets.stage import Built, CurrentRun, Stage, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.elsewhere import has_table, release_in_use
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.recipe.curves import CELL, Curves, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.meaning import Meaning, Meanings
from tafelwerk.recipe.sources import StudySource
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.release.files import sha256
from tafelwerk.release.lineage import InputRecord
from tafelwerk.release.reading import Published, open_release
from tafelwerk.report.charts import Layer, curves_chart


class Publisher(Stage):
    """Another study's last stage."""

    def current(self) -> Published | None:
        """The newest release of any year that was made from today's inputs, study and code."""
        raise NotImplementedError


class Imported(Stage):
    description = "A table as another study published it."

    def __init__(self, study_year: StudyYear, owner: str, source: StudySource, other: Publisher | None) -> None:
        """Without an `other`, the source pins a version."""
        super().__init__(study_year, owner, "rates")
        self.source, self.other, self.published_in = source, other, study_year.workspace

    def reads(self) -> Sequence[Stage]:
        return [self.other] if self.other else []

    def declared(self) -> Any:
        return self.source.study, self.source.table, self.source.version

    def input_hashes(self) -> dict[str, str]:
        if self.other:
            return {}
        release = self._release()
        return {"rates": sha256(release.path("rates.parquet"))} | dict.fromkeys(release.cautions(), "")

    def study_name(self) -> str:
        return self.other.study.name if self.other else self.source.study

    def reuse(self, store: Store) -> bool:
        return store.details(self.id).record["release"]["version"] == self._release().version

    def checks(self) -> Sequence[Check]:
        return [has_table, release_in_use]

    def _release(self) -> Published:
        if self.other is None:
            return open_release(self.published_in, self.source.study, self.source.version)
        if current := self.other.current():
            return current
        remedy = "approve its candidate first" if self.other.study.approval else "materialise it first"
        raise DataError(f"the study {self.other.study.name} has no current release; {remedy}")

    def build(self, run: CurrentRun, store: Store) -> Built:
        release = self._release()
        rates = release.frame("rates")
        rates = rates[rates["table_name"] == self.source.table].drop(columns="table_name")
        store.write(self.table, rates)
        study, rates.attrs["cautions"] = release.lineage["study"], release.caution_messages()
        file: InputRecord = {
            "file": f"{study}/{release.version}/rates.parquet",
            "sha256": sha256(release.path("rates.parquet")),
            "rows": {"read": len(rates), "used": len(rates), "filtered": 0, "rejected": 0},
        }
        table = release.lineage["tables"].get(self.source.table)
        labels, steps = (table["data"], table["steps"]) if table else ([], [])
        layer = Layer(self.words("second order"), split_curves(rates), column="second_order")
        return Built(
            rates,
            {"inputs": [file], "data": labels, "release": {"study": study, "version": release.version}},
            lambda: {"rates": curves_chart([layer], self.words)},
            {"loading": next((step for step in steps if step["step"] == "loading"), None)},
        )

    def meanings(self, store: Store, need: Need) -> Meanings:
        table = self._release().lineage["tables"][self.source.table]
        meaning = Meaning.of(
            table.get("first_order_meaning") if need.name.endswith(FIRST_ORDER) else table.get("meaning")
        )
        # An earlier release of this very study was fitted to other events than today's.
        return Meanings.alike(replace(meaning, fitted_to=meaning.fitted_to and f"{meaning.fitted_to} as released"))

    def curves(self, store: Store, need: Need) -> Curves:
        order = "first_order" if need.name.endswith(FIRST_ORDER) else "second_order"
        rates = store.read(self.table).dropna(subset=order)
        if rates.empty:
            raise DataError(f"'{self.owner}' has no first order")
        return split_curves(rates[[*CELL, order, "origin"]].rename(columns={order: "rate"}))
