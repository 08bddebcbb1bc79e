"""The stages of one study for one release year, each after those that it reads."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.results import ResultStage
from tafelwerk.assets.results.bases import Bases
from tafelwerk.assets.results.of_experience import ExperienceAnalysisStage
from tafelwerk.assets.results.of_table import TableAnalysisStage
from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.sources.files import Files
from tafelwerk.assets.sources.given import Given
from tafelwerk.assets.sources.imported import Imported
from tafelwerk.assets.sources.simulated import Simulated
from tafelwerk.assets.sources.staged import Staged
from tafelwerk.assets.stage import Stage, StudyYear
from tafelwerk.assets.tables.first_order import FirstOrder, LoadingStage
from tafelwerk.assets.tables.raw import Raw
from tafelwerk.assets.tables.second_order import SecondOrder, Stepped
from tafelwerk.intake.delivery import Job
from tafelwerk.recipe.analysis.of_experience import OfExperience
from tafelwerk.recipe.analysis.of_table import OfTable
from tafelwerk.recipe.demand import wanted_of
from tafelwerk.recipe.errors import StudyError, blame, suggest
from tafelwerk.recipe.result import Result
from tafelwerk.recipe.simulation import SIMULATION, is_simulated
from tafelwerk.recipe.sources import PoolSource, Source, StudySource, Wanted
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.study_file import StudyFile, find_study, load_study
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.recipe.valuation.basis import BASES
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.words import Words


def _stage_type(result: Result) -> type[ResultStage[Any]]:
    if isinstance(result, OfExperience):
        return ExperienceAnalysisStage
    return TableAnalysisStage if isinstance(result, OfTable) else ResultStage


class Plan:
    def __init__(self, file: StudyFile, workspace: Workspace, year: int, readers: tuple[str, ...] = ()) -> None:
        """`readers` names the studies that are waiting for this one."""
        self._readers, self._others = (*readers, file.study.name), dict[Path, Plan]()
        self.file, self.study, self.workspace, self.year = file, file.study, workspace, year
        self.words = Words(self.study.language)
        self.study_year, self.files = StudyYear(file, year, self.words, workspace), Files(file.folder)
        self.left_out = self.files.left_out
        self.sources = {name: source.for_release(year) for name, source in self.study.sources.items()}
        self.owned: dict[str, list[Stage]] = {}
        """The stages of each source, table and result."""
        self._add_sources()
        for name in self.study.table_order():
            self.owned[name] = self._table_stages(name)
        self.bases = Bases(self.study_year, self.providers)
        if self.study.bases:
            self.owned[BASES] = [self.bases]
        self.results = {
            name: _stage_type(each)(self.study_year, name, each, self.bases, self.providers)
            for name, each in self.study.results().items()
        }
        self.owned |= {name: [stage] for name, stage in self.results.items()}
        self.release = Release(self.study_year, self.owned)
        self.stages = [*(stage for stages in self.owned.values() for stage in stages), self.release]

    def _add_sources(self) -> None:
        """A simulation comes after the sources of its true rates, and before those that read its files."""
        for name in self.sources:
            if not is_simulated(self.sources[self.study.portfolio_of(name)]):
                self.owned[name] = self._source_stages(name, None)
        if self.study.simulation:
            self.owned[SIMULATION] = [simulation := Simulated(self.study_year, self.providers)]
            self.owned |= {
                name: self._source_stages(name, simulation) for name in self.sources if name not in self.owned
            }

    def _source_stages(self, name: str, simulation: Simulated | None) -> list[Stage]:
        if isinstance(source := self.sources[name], StudySource):
            return [
                Imported(self.study_year, name, source, None if source.version else self.other_study(source).release)
            ]
        if isinstance(source, PoolSource):
            staged = Staged(self.study_year, name, self.files, simulation)
            return [staged, Cells(self.study_year, staged)]
        return [Given(self.study_year, name, self.files)]

    def _table_stages(self, name: str) -> list[Stage]:
        table, study_year, owner = self.study.tables[name], self.study_year, self.study.experience_owner(name)
        own = [Raw(study_year, name, self.cells(table.experience.common.source))] if table.experience else []
        raw = own[0] if own else self.raw(owner) if owner else None
        stages: list[Stage] = [*own]
        for phase, steps in table.phases().items():
            if steps and phase != "second_order":
                stages.append(Stepped(study_year, name, phase, stages, raw, self.providers))
        for kind in (SecondOrder, LoadingStage, FirstOrder) if table.loading else (SecondOrder,):
            stages.append(kind(study_year, name, stages, raw, self.providers))
        return stages

    def other_study(self, source: StudySource) -> "Plan":
        with blame(f"{self.file.path}: study '{source.study}'"):
            path = find_study(source.study, self.file.folder).resolve()
            if path not in self._others:
                file = load_study(path)
                if file.study.name in self._readers:
                    circle = " -> ".join((*self._readers, file.study.name))
                    raise StudyError(f"studies share a name or read each other in a circle: {circle}")
                self._others[path] = Plan(file, self.workspace, self.year, self._readers)
            if source.table not in (tables := self._others[path].study.tables):
                raise StudyError(f"it has no table '{source.table}'; {suggest(source.table, tables)}")
        return self._others[path]

    def with_upstream(self, only_missing: bool = False) -> list["Plan"]:
        """The studies that this one reads, or those of them without a current release, and then this one."""
        wanted = [other for other in self._others.values() if not (only_missing and other.release.current())]
        return distinct_plans([*(plan for other in wanted for plan in other.with_upstream(only_missing)), self])

    def stages_to_run(self) -> list[Stage]:
        return [stage for plan in self.with_upstream(only_missing=True) for stage in plan.stages]

    def stage(self, owner: str, name: str) -> Stage | None:
        return next((stage for stage in self.owned[owner] if stage.name == name), None)

    def cells(self, source: str) -> Cells:
        stage = self.owned[source][-1]
        assert isinstance(stage, Cells)
        return stage

    def raw(self, table: str) -> Raw:
        stage = self.owned[table][0]
        assert isinstance(stage, Raw)
        return stage

    def provider(self, need: Need) -> Stage:
        owner = need.name.removesuffix(FIRST_ORDER)
        is_second_order = owner in self.study.tables and owner == need.name
        return (is_second_order and self.stage(owner, "second_order")) or self.owned[owner][-1]

    def wanted(self, source: str) -> Wanted:
        return wanted_of(self.study, source)

    def jobs(self, source: Source, wanted: Wanted) -> list[Job]:
        simulation = self.owned[SIMULATION][0] if is_simulated(source) else None
        return (
            simulation.jobs(source, wanted)
            if isinstance(simulation, Simulated)
            else self.files.jobs("", source, wanted)
        )

    def providers(self, needs: Iterable[Need]) -> dict[Need, Stage]:
        return {need: self.provider(need) for need in needs}


def distinct_plans(plans: Iterable[Plan]) -> list[Plan]:
    """Each study once. Two of one name would publish over each other."""
    by_name: dict[str, Plan] = {}
    for plan in plans:
        first = by_name.setdefault(plan.study.name.lower(), plan)
        if first.file.path.resolve() != plan.file.path.resolve():
            raise StudyError(f"{first.file.path} and {plan.file.path} are both named '{plan.study.name}'; rename one")
    return list(by_name.values())
