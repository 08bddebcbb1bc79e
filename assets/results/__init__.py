"""The stage of a valuation or an analysis. What each kind computes is in `recipe/`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import pandas as pd

from tafelwerk.assets.results.bases import Bases
from tafelwerk.assets.stage import Built, CurrentRun, Providers, Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.results import figures_finite, valued_as_meant
from tafelwerk.assets.tables.own_checks import own_checks
from tafelwerk.assets.tables.own_plots import charts_of
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.moved import moved_names
from tafelwerk.recipe.result import Given, Result
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.recipe.valuation.variants import Loadings

R = TypeVar("R", bound=Result)


class ResultStage(Stage, Generic[R]):
    """The stage of a result that reads only its bases and its needs, as every valuation does."""

    def __init__(self, study_year: StudyYear, owner: str, declaration: R, bases: Bases, provide: Providers) -> None:
        super().__init__(study_year, owner, declaration.kind)
        self.declaration, self.description = declaration, " ".join((declaration.__doc__ or "").split())
        self.file = f"{'valuation' if owner in self.study.valuations else 'analysis'}_{owner}"
        """The stem of its files in the release."""
        self.bases, self.providers = bases, provide(self.needs())

    def needs(self) -> Iterable[Need]:
        return [need for _, need in self.declaration.needs()]

    def reads(self) -> Sequence[Stage]:
        return [*(self.bases for _ in self.declaration.bases()), *self.providers.values()]

    def declared(self) -> Any:
        return self.declaration.model_dump(mode="json")

    def checks(self) -> Sequence[Check]:
        of_bases = [valued_as_meant] if any(self.declaration.bases()) else []
        return [figures_finite, *of_bases, *own_checks(self.declaration.checks(), lambda frame: frame)]

    def given(self, run: CurrentRun, store: Store) -> "StoredInputs[R]":
        return StoredInputs(self, run, store)

    def build(self, run: CurrentRun, store: Store) -> Built:
        given = self.given(run, store)
        computed = self.declaration.compute(given)
        computed.frame.attrs["caveats"] = sorted(given.caveats)
        if computed.named is not None:
            store.write(self.side("named"), computed.named)
        store.write(self.table, computed.frame)
        record: StageRecord = {
            "parameters": self.declaration.model_dump(mode="json"),
            "found": computed.found,
            "file": self.file,
        }
        return Built(computed.frame, record, lambda: charts_of(self.name, computed.plot, self.words))


class StoredInputs(Given, Generic[R]):
    """What a result is given, read from the store."""

    def __init__(self, stage: ResultStage[R], run: CurrentRun, store: Store) -> None:
        self.stage, self.run, self.store = stage, run, store
        self.caveats: set[Message] = set()
        """Valuing on a basis adds to these."""

    def basis(self, name: str) -> Tables:
        return replace(self.stage.bases.tables(self.store, name), caveats=self.caveats)

    def loadings(self, basis: str) -> Loadings:
        return self.stage.bases.loadings(self.store, basis)

    def contracts(self, source: str) -> pd.DataFrame:
        return self.store.read(self.stage.providers[Need(source, "contracts")].table)

    def curves(self, name: str) -> Curves:
        return self.stage.providers[Need(name)].curves(self.store, Need(name))

    def say(self, progress: str) -> None:
        self.run.say(progress)


__getattr__ = moved_names(__name__)
