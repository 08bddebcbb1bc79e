"""The stage that gathers the rates of every basis, so that a release is all that a valuation needs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tafelwerk.actuarial.mixing import mix
from tafelwerk.assets.stage import Built, CurrentRun, Providers, Stage, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.results import whole_curves
from tafelwerk.assets.tables.first_order import FirstOrder
from tafelwerk.recipe.curves import CELL, Curves, join_curves, matching_curve
from tafelwerk.recipe.errors import blame
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.recipe.valuation.basis import BASES
from tafelwerk.recipe.valuation.pricing import Tables, tables_of
from tafelwerk.recipe.valuation.variants import Loadings
from tafelwerk.report.charts import Layer, curves_chart, last_curves


def mixed(curves: Curves, male_share: float | None, name: str) -> Curves:
    if male_share is None:
        return curves
    unisex = {}
    for curve in dict.fromkeys(each._replace(sex="unisex") for each in curves):
        pair = [matching_curve(curves, curve._replace(sex=sex), name)["rate"] for sex in ("male", "female")]
        both = pd.concat(pair, axis=1, join="inner")
        unisex[curve] = pd.DataFrame({"rate": mix(male_share, *both.to_numpy().T)}, both.index)
    return unisex


class Bases(Stage):
    description = "The rates that each basis (Rechnungsgrundlagen) values with."

    def __init__(self, study_year: StudyYear, provide: Providers) -> None:
        super().__init__(study_year, BASES, "rates")
        self.needs = {
            name: {role: self.study.role_need(basis, table) for role, table in basis.roles().items()}
            for name, basis in self.study.bases.items()
        }
        self.providers = provide(need for roles in self.needs.values() for need in roles.values())

    def reads(self) -> Sequence[Stage]:
        return list(self.providers.values())

    def declared(self) -> Any:
        return {name: basis.model_dump(mode="json") for name, basis in self.study.bases.items()}

    def checks(self) -> Sequence[Check]:
        return [whole_curves]

    def build(self, run: CurrentRun, store: Store) -> Built:
        parts, layers = [], []
        for name, roles in self.needs.items():
            for role, need in roles.items():
                with blame(f"{name}.{role}"):
                    curves = mixed(
                        self.providers[need].curves(store, need), self.study.bases[name].male_share, need.name
                    )
                parts.append(join_curves(curves)[[*CELL, "rate"]].assign(basis=name, role=role))
                if name == next(iter(self.needs)):
                    layers.append(Layer(role, last_curves(curves)))
        rates = pd.concat(parts, ignore_index=True)[["basis", "role", *CELL, "rate"]]
        store.write(self.table, rates)
        return Built(rates, {"bases": self.declared()}, lambda: {"first_basis": curves_chart(layers, self.words)})

    def tables(self, store: Store, name: str) -> Tables:
        return tables_of(name, self.study.bases[name], store.read(self.table))

    def loadings(self, store: Store, name: str) -> Loadings:
        """Of the roles that are first orders of this study's tables or another's."""
        found = {}
        for role, need in self.needs[name].items():
            stage = self.providers[need]
            details = store.details((stage.loading if isinstance(stage, FirstOrder) else stage).id)
            record = details.record.get("loading") or details.private.get("loading")
            if need.name.endswith(FIRST_ORDER) and record:
                found[role] = record["curves"]
        return found

    def roles_of(self, name: str, table: str) -> dict[str, Need]:
        return {role: need for role, need in self.needs[name].items() if need.name.removesuffix(FIRST_ORDER) == table}
