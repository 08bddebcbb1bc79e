"""The stage that takes a table from another study's release."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tafelwerk.assets.stage import Built, Context, Occasion, Stage
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.expectations import Check, Finding, check, has_rows, none_of, warning
from tafelwerk.recipe.curves import CELL, Curves, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.sources import StudySource
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.table import FIRST_ORDER
from tafelwerk.release.charts import Layer, curves_chart
from tafelwerk.release.files import sha256
from tafelwerk.release.reading import Published, open_release


@check
def has_table(rates: pd.DataFrame) -> Finding:
    """The other study's release holds the table."""
    return Finding(rates, [has_rows("the release has no table of that name")], remedy="Correct `table:`")


@warning
def release_in_use(rates: pd.DataFrame) -> Finding:
    """The other study's release is not withdrawn."""
    return none_of(rates.attrs["cautions"], "Name another `version`")


class Publisher(Stage):
    """Another study's last stage."""

    def current(self) -> Published | None:
        """The newest release of any year that was made from today's inputs, study and code."""
        raise NotImplementedError


class Imported(Stage):
    description = "A table as another study published it."

    def __init__(self, context: Context, owner: str, source: StudySource, other: Publisher | None) -> None:
        """Without an `other`, the source pins a version."""
        super().__init__(context, owner, "rates")
        self.source, self.other, self.published_in = source, other, context.workspace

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

    def build(self, run: Occasion, store: Store) -> Built:
        release = self._release()
        rates = release.frame("rates")
        rates = rates[rates["table_name"] == self.source.table].drop(columns="table_name")
        store.write(self.table, rates)
        study, rates.attrs["cautions"] = release.lineage["study"], release.cautions()
        file = {
            "file": f"{study}/{release.version}/rates.parquet",
            "sha256": sha256(release.path("rates.parquet")),
            "rows": {"read": len(rates), "used": len(rates), "filtered": 0, "rejected": 0},
        }
        table = release.lineage["tables"].get(self.source.table, {})
        layer = Layer(self.words("second order"), split_curves(rates), column="second_order")
        return Built(
            rates,
            {"inputs": [file], "data": table.get("data", []), "release": {"study": study, "version": release.version}},
            lambda: {"rates": curves_chart([layer], self.words)},
            {"loading": next((step for step in table.get("steps", ()) if step["step"] == "loading"), None)},
        )

    def curves(self, store: Store, need: Need) -> Curves:
        order = "first_order" if need.name.endswith(FIRST_ORDER) else "second_order"
        rates = store.read(self.table).dropna(subset=order)
        if rates.empty:
            raise DataError(f"'{self.owner}' has no first order")
        return split_curves(rates[[*CELL, order, "origin"]].rename(columns={order: "rate"}))
