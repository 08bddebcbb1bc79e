"""The stages that load a table: its factors, and its first order."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from tafelwerk.assets.stage import Built, CurrentRun, Providers, Stage, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import tables as suite
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.loading import factor_effective
from tafelwerk.assets.tables.raw import Raw
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.estimation import Redraw
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.loading import (
    Factors,
    compute_factors,
    computed_fluctuations,
    covers_estimation,
    loading_needs,
)
from tafelwerk.recipe.tables.orders import derive_first_order, rates_to_load
from tafelwerk.recipe.tables.redrawing import redraws
from tafelwerk.report.charts import Layer, bar_chart, curves_chart
from tafelwerk.report.plots import GREY, PALETTE, Chart


class LoadingStage(TableStage):
    description = "The factor from second to first order (Sicherheitszuschlag), and its parts."

    def __init__(
        self, study_year: StudyYear, owner: str, earlier: Sequence[Stage], raw: Raw | None, provide: Providers
    ) -> None:
        loading = study_year.study.tables[owner].loading
        assert loading
        self.loading = loading
        super().__init__(study_year, owner, "loading", earlier, raw, provide)

    def needs(self) -> Iterable[Need]:
        chain = self.study.chain_needs(self.owner) if covers_estimation(self.loading) else []
        return [*loading_needs(self.loading), *chain]

    def uses_experience(self) -> bool:
        return any(each.source is None or each.estimation for each in computed_fluctuations(self.loading))

    def declared(self) -> Any:
        return self.loading.declared

    def checks(self) -> Sequence[Check]:
        return [factor_effective]

    def build(self, run: CurrentRun, store: Store) -> Built:
        inputs = self.inputs(store)
        rates = rates_to_load(self.declaration, self.earlier[-1].curves(store, Need(self.owner)), inputs)

        def redrawn() -> Iterator[Redraw]:
            return redraws([self.study.tables[name] for name in self.study.chain(self.owner)], inputs)

        factors = compute_factors(self.loading, rates, inputs, redrawn)
        store.write(self.table, factors.table)
        if factors.portfolio is not None:
            store.write(self.side("portfolio"), factors.portfolio)
        return Built(factors.table, {"loading": factors.record}, lambda: {"loading": self._chart(factors.table)})

    def _chart(self, factors: pd.DataFrame) -> Chart:
        words, distinct = self.words, factors.drop_duplicates(["sex", "factor"])
        parts = {
            "fluctuation": distinct["fluctuation"],
            "margins": distinct["margins"],
            "total": (distinct["factor"] - 1).abs(),
        }
        names = [f"{words(sex)}: {words(part)}" for sex in distinct["sex"] for part in parts]
        values = {"": list(pd.DataFrame(parts).to_numpy().ravel())}
        return bar_chart(names, values, "Part", "Loading", words, percent=True)


class FirstOrder(TableStage):
    description = "Loaded rates (1. Ordnung), rounded for publication."

    def __init__(
        self, study_year: StudyYear, owner: str, earlier: Sequence[Stage], raw: Raw | None, provide: Providers
    ) -> None:
        super().__init__(study_year, owner, "first_order", earlier, raw, provide)
        self.loaded = provide(loading_needs(self.declaration.loading) if self.declaration.loading else ())
        self.second_order, self.loading = earlier[-2:]

    def needs(self) -> Iterable[Need]:
        return [
            *(need for step in self.declaration.first_order for need in step.needs()),
            *self.final_needs("first"),
        ]

    def uses_experience(self) -> bool:
        return any(step.uses_experience() for step in self.declaration.first_order)

    def declared(self) -> Any:
        return (
            [each.dump() for each in self.declaration.first_order],
            self.final_declared("first"),
            self.thresholds.disagreements,
        )

    def checks(self) -> Sequence[Check]:
        return [
            suite.schema,
            suite.rates_within_bounds,
            suite.safe_side,
            self.agreement(),
            *self.final_checks("first"),
        ]

    def build(self, run: CurrentRun, store: Store) -> Built:
        inputs, words = self.inputs(store, self.loaded), self.words
        second_order = store.read(self.second_order.table)
        second_curves = store.curves(self.second_order.table)
        factors = Factors(store.read(self.loading.table), None, store.details(self.loading.id).record["loading"])
        rates = rates_to_load(self.declaration, second_curves, inputs)
        derivation = derive_first_order(self.declaration, rates, factors, inputs, len(self.steps_before(store)))
        subject = self.save(store, derivation.table, derivation, inputs)
        subject.second_order = second_order
        layers = [
            Layer(words("second order"), second_curves, "dashed", colour=GREY),
            Layer(words("first order"), derivation.table, colour=PALETTE[0]),
        ]
        return Built(
            subject,
            self.record_of(derivation),
            lambda: {"first_order": curves_chart(layers, words)} | self.comparison(derivation.table, inputs),
        )
