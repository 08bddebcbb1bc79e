"""The study model, format 1."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import Field, SerializeAsAny, model_validator

from tafelwerk.recipe.analysis.of_experience import OfExperience
from tafelwerk.recipe.analysis.of_table import OfTable
from tafelwerk.recipe.errors import suggest
from tafelwerk.recipe.keyed import Path
from tafelwerk.recipe.kinds import ANALYSES, VALUATIONS
from tafelwerk.recipe.model import Model, Name, Text, by_kind, problem
from tafelwerk.recipe.refresh import Drift, Refresh
from tafelwerk.recipe.result import Result
from tafelwerk.recipe.selection import Experience
from tafelwerk.recipe.simulation import FOLDER, SIMULATION, Simulation, is_simulated
from tafelwerk.recipe.sources import KINDS, FileSource, RecordsSource, Source, StudySource
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.declaration import FIRST_ORDER, Table
from tafelwerk.recipe.tables.loading import computed_fluctuations, covers_estimation
from tafelwerk.recipe.thresholds import Thresholds
from tafelwerk.recipe.valuation.basis import BASES, Basis


class Study(Model):
    format: Literal[1]
    """The version of the study format: 1."""
    name: Name
    """Its name. A study's name is that of its assets and of its release folder."""
    title: Text | None = None
    """A heading for the report."""
    description: Text | None = None
    """A paragraph for the top of the report."""
    language: Literal["en", "de"] = "en"
    """The report's language."""
    simulation: Simulation | None = None
    """Generates a pool, which sources read from $simulation/policies and $simulation/claims."""
    sources: dict[Name, Annotated[SerializeAsAny[Source], by_kind("a source", KINDS)]]
    """The study's data, by name."""
    tables: Annotated[dict[Name, Table], Field(min_length=1)]
    """The tables to derive, by name."""
    bases: dict[Name, Basis] = Field(default_factory=dict)
    """Which table plays which role in a valuation, by name."""
    valuations: dict[Name, Annotated[SerializeAsAny[Result], by_kind("a valuation", VALUATIONS)]] = Field(
        default_factory=dict
    )
    """Premiums, reserves and tests of a portfolio, by name."""
    analyses: dict[Name, Annotated[SerializeAsAny[Result], by_kind("an analysis", ANALYSES)]] = Field(
        default_factory=dict
    )
    """Analyses of the data and the tables, by name."""
    checks: Thresholds = Thresholds()
    """The thresholds of the checks."""
    refresh: Refresh | None = None
    """The yearly schedule, and the sensor on the deliveries."""
    drift: Drift | None = None
    """How far a release may move from the one before until it is held."""
    approval: Literal["required"] | None = None
    """With `required`, a run ends with a candidate, which `tafelwerk approve` publishes."""

    def results(self) -> dict[str, Result]:
        return self.valuations | self.analyses

    def role_need(self, basis: Basis, name: str) -> Need:
        """A table, own or another study's, is read in the basis's order; rates from a file as they are named."""
        has_orders = name in self.tables or isinstance(self.sources.get(name), StudySource)
        return Need(name + FIRST_ORDER if has_orders and basis.order == "first" else name)

    def portfolio_of(self, source: str) -> str:
        """The source that names this one's files: itself, or the one whose claims it studies."""
        return getattr(self.sources[source], "claims_of", None) or source

    def thresholds(self, table: str) -> Thresholds:
        return self.checks.model_copy(update=self.tables[table].checks.model_dump(exclude_unset=True))

    def table_order(self) -> list[str]:
        """Table names, each after the tables that it reads."""
        reads = {
            name: [other for _, need in table.needs() if (other := need.name.removesuffix(FIRST_ORDER)) in self.tables]
            for name, table in self.tables.items()
        }
        return list(TopologicalSorter(reads).static_order())

    def experiences(self) -> Iterator[tuple[Experience, set[str]]]:
        """Every selection from a pool, with the further columns that it is broken down by."""
        for name, table in self.tables.items():
            if table.experience:
                yield table.experience.common, self.step_columns(name)
        for analysis in self.analyses.values():
            if isinstance(analysis, OfExperience):
                yield from analysis.selections()

    def step_columns(self, owner: str) -> set[str]:
        """The columns that steps ask of a table's experience, in that table or in one that starts from it."""
        tables = [table for name, table in self.tables.items() if self.experience_owner(name) == owner]
        return {
            column
            for table in tables
            for step in (*table.second_order, *table.first_order)
            for column in step.wanted_columns()
        }

    def best_order(self, name: str) -> str:
        """The name of a table's first order if it has one, else of its only rates."""
        return name + FIRST_ORDER if name in self.tables and self.tables[name].loading is not None else name

    def experience_owner(self, name: str) -> str | None:
        """The table whose experience this one uses: itself, or the table that it starts from."""
        table = self.tables.get(name.removesuffix(FIRST_ORDER))
        if table is None:
            return None
        return name.removesuffix(FIRST_ORDER) if table.experience else self.experience_owner(table.start_from or "")

    def chain(self, name: str) -> list[str]:
        """The tables that lead from an experience to this one, each starting from the one before."""
        table = self.tables[name]
        return [name] if table.experience else [*self.chain((table.start_from or "").removesuffix(FIRST_ORDER)), name]

    def chain_needs(self, name: str) -> list[Need]:
        """What deriving the table again from its events reads."""
        tables = [self.tables[each] for each in self.chain(name)]
        start = [Need(tables[0].start_from)] if tables[0].start_from else []
        return start + [need for table in tables for step in table.second_order for need in step.needs()]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen = {"release": "the release"} | ({SIMULATION: "the simulation"} if self.simulation else {})
        seen |= {BASES: "the bases"} if self.bases else {}
        for section in ("sources", "tables", "valuations", "analyses"):
            for name in getattr(self, section):
                if name.lower() in seen:
                    raise problem(f"the name '{name}' is taken by {seen[name.lower()]}; choose another", section, name)
                seen[name.lower()] = f"{section}.{name}"
        for name, table in self.tables.items():
            if table.experience:
                self._check_experience(table.experience.common, ("tables", name, "experience"))
            for path, need in table.needs():
                self._check_need(need, ("tables", name, *path))
        self._check_portfolios()
        self._check_simulation()
        for name, basis in self.bases.items():
            for role, table_name in basis.roles().items():
                self._check_need(self.role_need(basis, table_name), (BASES, name, role))
        for section in ("valuations", "analyses"):
            for name, result in getattr(self, section).items():
                self._check_result(result, (section, name))
        try:
            self.table_order()
        except CycleError as cycle:
            raise problem(f"tables read each other in a circle: {' -> '.join(cycle.args[1])}", "tables") from None
        for name in self.tables:
            if self.experience_owner(name) is None:
                self._check_without_experience(name)
            if (loading := self.tables[name].loading) and covers_estimation(loading):
                self._check_redrawable(name, ("tables", name, "loading", "fluctuation"))
        for name, analysis in self.analyses.items():
            if isinstance(analysis, OfTable) and analysis.redraws_events:
                self._check_redrawable(analysis.table, ("analyses", name, "table"))
        return self

    def _check_redrawable(self, name: str, path: Path) -> None:
        owner = self.experience_owner(name)
        experience = owner and self.tables[owner].experience
        if not experience or experience.common.weighting != "count":
            raise problem(f"events can be redrawn only by count, and '{name}' has no such `experience`", *path)
        if any((self.tables[each].start_from or "").endswith(FIRST_ORDER) for each in self.chain(name)[1:]):
            raise problem(f"'{name}' starts from a first order, which is not derived again", *path)

    def _check_result(self, result: Result, path: Path) -> None:
        for key, name in result.bases():
            if name not in self.bases:
                raise problem(f"'{name}' is not one of the `bases`; {suggest(name, self.bases)}", *path, key)
        for key, need in result.needs():
            self._check_need(need, (*path, key))
        for experience, _ in result.selections() if isinstance(result, OfExperience) else ():
            self._check_experience(experience, (*path, "experience"))
        if isinstance(result, OfTable) and result.table not in self.tables:
            raise problem(f"'{result.table}' is not a table; {suggest(result.table, self.tables)}", *path, "table")
        if isinstance(result, OfTable) and (why := result.unsuited(self.tables[result.table])):
            raise problem(why, *path)

    def _check_portfolios(self) -> None:
        with_claims = [name for name, source in self.sources.items() if getattr(source, "claims", None)]
        for name, source in self.sources.items():
            if not isinstance(source, RecordsSource):
                continue
            if source.claims_of and source.claims_of not in with_claims:
                hint = suggest(source.claims_of, with_claims)
                raise problem(f"'{source.claims_of}' is no source with `claims`; {hint}", "sources", name, "claims_of")
            if source.goes_by_company and not source.window:
                raise problem("it needs an observation window: `window: {from: ..., to: ...}`", "sources", name)

    def _check_simulation(self) -> None:
        for name, source in self.sources.items():
            if not (isinstance(source, FileSource) and is_simulated(source)):
                continue
            if not self.simulation:
                raise problem("the study has no `simulation:`", "sources", name, "path")
            kind = self.simulation.kind
            written = [FOLDER + each for each in (["year_ends"] if kind == "snapshots" else ["policies", "claims"])]
            if source.kind != kind or source.path not in ([each] for each in written):
                raise problem(f"a simulation gives {kind}, in {' and '.join(written)}", "sources", name, "path")
            if source.data != "simulated":
                raise problem("label the source with `data: simulated`", "sources", name)
        given = [name for name, source in self.sources.items() if source.holds == "rates"]
        for role, name in self.simulation.truth.model_dump(exclude_none=True).items() if self.simulation else ():
            if name not in given:
                raise problem(f"'{name}' is not a source of rates; {suggest(name, given)}", SIMULATION, "truth", role)

    def _check_experience(self, experience: Experience, path: Path) -> None:
        pools = [name for name, source in self.sources.items() if source.holds == "cells"]
        if experience.source not in pools:
            hint = suggest(experience.source, pools)
            raise problem(f"'{experience.source}' is not a source of cells or records; {hint}", *path, "source")
        source = self.sources[experience.source]
        events = list(source.events) if isinstance(source, RecordsSource) else []
        if experience.event is None and len(events) > 1:
            raise problem(f"the source has several events; choose one with `event:` ({', '.join(events)})", *path)
        if experience.event is not None and experience.event not in events:
            hint = suggest(experience.event, events)
            raise problem(f"the source declares no event '{experience.event}'; {hint}", *path, "event")

    def _check_need(self, need: Need, path: Path) -> None:
        name = need.name.removesuffix(FIRST_ORDER)
        holding = {"weights": ("weights", "cells"), "factors": ("factors", "weights", "rates")}.get(
            need.what, (need.what,)
        )
        known = [key for key, source in self.sources.items() if source.holds in holding]
        known = [key for key in known if need.what != "factors" or not isinstance(self.sources[key], StudySource)]
        known += self.tables if need.what == "rates" else []
        if need.what == "trend":
            known += [
                key for key, table in self.tables.items() if any(step.model.gives_trend for step in table.second_order)
            ]
        kind = {"rates": "a table or a source of rates", "weights": "a source of weights, cells or records"}.get(
            need.what, f"a source of kind {need.what}"
        )
        if name not in known:
            raise problem(f"'{name}' is not {kind}; {suggest(name, known)}", *path)
        if name != need.name and name in self.tables and self.tables[name].loading is None:
            remedy = "; give it one, or the basis `order: second`" if path[0] == BASES else ""
            raise problem(f"'{name}' has no loading, so no first order{remedy}", *path)

    def _check_without_experience(self, name: str) -> None:
        table = self.tables[name]
        for key in ("second_order", "first_order"):
            for index, step in enumerate(getattr(table, key)):
                if step.uses_experience():
                    remedy = "`weights:` to the step or " if "weights" in step.model.model_fields else ""
                    message = f"{step.model.key} needs exposure; add {remedy}`experience:` to the table"
                    raise problem(message, "tables", name, key, index)
        if table.loading and any(each.source is None for each in computed_fluctuations(table.loading)):
            message = "a model portfolio needs exposure; name its `source:`, or give a `rate:`"
            raise problem(message, "tables", name, "loading", "fluctuation")
