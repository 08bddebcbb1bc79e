"""What the stages of valuations and analyses have in common."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import pandas as pd

from tafelwerk.assets.results.bases import Bases
from tafelwerk.assets.stage import Built, CurrentRun, Providers, Stage, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.results import figures_finite, valued_as_meant
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.valuation.kinds import Result
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.report.plots import Chart

R = TypeVar("R", bound=Result)


@dataclass
class Computed:
    frame: pd.DataFrame
    chart: Callable[[], Chart]
    found: dict[str, Any] = field(default_factory=dict)
    """What the lineage and the report say beside the table."""


class ResultStage(Stage, Generic[R]):
    def __init__(self, study_year: StudyYear, owner: str, declaration: R, bases: Bases, provide: Providers) -> None:
        super().__init__(study_year, owner, declaration.kind)
        self.declaration = declaration
        self.file = f"{'valuation' if owner in self.study.valuations else 'analysis'}_{owner}"
        """The stem of its files in the release."""
        self._caveats: set[Message] = set()
        self.bases, self.providers = bases, provide(self.needs())

    def needs(self) -> Iterable[Need]:
        return [need for _, need in self.declaration.needs()]

    def reads(self) -> Sequence[Stage]:
        return [*(self.bases for _ in self.declaration.bases()), *self.providers.values()]

    def declared(self) -> Any:
        return self.declaration.model_dump(mode="json")

    def checks(self) -> Sequence[Check]:
        return [figures_finite, *([valued_as_meant] if any(self.declaration.bases()) else [])]

    def compute(self, store: Store) -> Computed:
        raise NotImplementedError

    def build(self, run: CurrentRun, store: Store) -> Built:
        self._caveats.clear()
        self.say = run.say
        computed = self.compute(store)
        computed.frame.attrs["caveats"] = sorted(self._caveats)
        store.write(self.table, computed.frame)
        record = {"parameters": self.declaration.model_dump(mode="json"), "found": computed.found, "file": self.file}
        return Built(computed.frame, record, lambda: {self.name: computed.chart()})

    def basis(self, store: Store, name: str) -> Tables:
        return replace(self.bases.tables(store, name), caveats=self._caveats)
