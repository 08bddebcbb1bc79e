"""The stage that generates a study's simulated pool."""

import shutil
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tafelwerk.assets.stage import Built, CurrentRun, Providers, Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.elsewhere import has_records
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.intake.delivery import Job, plan_jobs
from tafelwerk.intake.discovery import find_files
from tafelwerk.intake.portfolios.simulated import company_sizes, simulate
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.simulation import FOLDER, SIMULATION
from tafelwerk.recipe.sources import RecordsSource, Source, Wanted
from tafelwerk.recipe.steps.base import Need
from tafelwerk.report.charts import bar_chart


class Simulated(Stage):
    description = "SIMULATED policy and claim files, drawn from known tables with a seed."

    def __init__(self, study_year: StudyYear, provide: Providers) -> None:
        super().__init__(study_year, SIMULATION, "files")
        assert self.study.simulation
        self.settings = self.study.simulation
        self.truth = {role: Need(name) for role, name in self.settings.truth.model_dump(exclude_none=True).items()}
        self.providers = provide(self.truth.values())
        self.folder = study_year.workspace.work(self.study.name) / SIMULATION

    def reads(self) -> Sequence[Stage]:
        return list(self.providers.values())

    def jobs(self, source: Source, wanted: Wanted) -> list[Job]:
        assert isinstance(source, RecordsSource)
        return plan_jobs(source.with_paths(lambda path: path.removeprefix(FOLDER)), self.folder, wanted)

    def declared(self) -> Any:
        return self.settings.model_dump(mode="json")

    def checks(self) -> Sequence[Check]:
        return [has_records]

    def _files(self) -> list[list[str]]:
        return [[file.name, file.sha256()] for file in find_files(["."], self.folder)]

    def reuse(self, store: Store) -> bool:
        try:
            return self._files() == store.read(self.table).to_numpy().tolist()
        except DataError:
            return False

    def build(self, run: CurrentRun, store: Store) -> Built:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        truth = {role: self.providers[need].curves(store, need) for role, need in self.truth.items()}
        counts = simulate(self.settings, truth, self.folder, run.say)
        store.write(self.table, pd.DataFrame(self._files(), columns=["file", "sha256"]))
        sizes = company_sizes(self.settings.policies, self.settings.companies)
        names = [str(number + 1) for number in range(len(sizes))]
        record: StageRecord = {"parameters": self.declared(), "drawn": counts}
        return Built(
            counts, record, lambda: {"policies": bar_chart(names, {"": list(sizes)}, "Company", "Policies", self.words)}
        )
