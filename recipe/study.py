"""The study model, format 1."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny, model_validator

from tafelwerk.recipe.errors import suggest
from tafelwerk.recipe.keyed import Keyed, Path
from tafelwerk.recipe.loading import Loading, computed_fluctuations, loading_needs
from tafelwerk.recipe.model import Ages, Decimals, Duration, Model, Name, OneOrMore, Text, Whole, problem
from tafelwerk.recipe.simulation import FOLDER, SIMULATION, Simulation, is_simulated
from tafelwerk.recipe.sources import Code, FileSource, Filter, RecordsSource, Source, parse_source
from tafelwerk.recipe.steps import DeclaredStep
from tafelwerk.recipe.steps.base import Need, Phase
from tafelwerk.recipe.steps.durations import DurationOrder
from tafelwerk.recipe.thresholds import Thresholds, Tolerance

FIRST_ORDER = ".first_order"
"""Appended to the name of a table or rates source to read its first order."""


def _or_source_name(given: Any) -> Any:
    return {"source": given} if isinstance(given, str) else given


class Experience(Model):
    source: Name
    ages: Ages | None = None
    event: Code | None = None
    weighting: Literal["count", "amount"] = "count"
    durations: Duration | Literal["pooled"] | None = None
    sexes: Literal["apart", "pooled"] = "apart"
    age_bands: Annotated[Whole, Field(ge=2, le=50)] | None = None
    filters: list[Filter] = Field(default_factory=list)
    reason: Text | None = None


class DeclaredExperience(Keyed[Experience]):
    """Only the ages can differ from curve to curve: the rest decides which curves there are."""

    @classmethod
    def parse(cls, declared: Any, *model: type[Experience]) -> "DeclaredExperience":
        experience = cls(Experience, _or_source_name(declared))
        if len({each.model_dump_json(exclude={"ages"}) for each in experience.variants}) > 1:
            raise problem("only `ages` can be keyed by sex or duration here")
        return experience

    @property
    def common(self) -> Experience:
        return self.variants[0]


class Reference(Model):
    """A published table to compare with. It never enters the derivation."""

    source: Name
    order: Literal["second", "first", "both"] = "second"
    tolerance: Tolerance = 0.0
    relative_tolerance: Tolerance = 0.0
    ages: Ages | None = None
    blocking: bool = True
    reason: Text | None = None


class Table(Model):
    title: Text | None = None
    experience: DeclaredExperience | None = None
    start_from: Text | None = None
    second_order: list[DeclaredStep] = Field(default_factory=list)
    loading: Keyed[Loading] | None = None
    first_order: list[DeclaredStep] = Field(default_factory=list)
    decimals: Decimals | None = None
    reference: Annotated[list[Annotated[Keyed[Reference], BeforeValidator(_or_source_name)]], OneOrMore] = Field(
        default_factory=list
    )
    duration_order: Keyed[DurationOrder] | None = None
    competes_with: Annotated[list[Name], OneOrMore] = Field(default_factory=list)
    checks: Thresholds = Thresholds()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.experience is None and self.start_from is None:
            raise problem("a table needs `experience:` (a source of cells or records) or `start_from:` (rates)")
        if self.loading is None and self.first_order:
            raise problem("`first_order` steps come after a `loading`, and the table has none", "first_order")
        if self.loading and len({(each.basis, each.start_from) for each in self.loading.variants}) > 1:
            raise problem("`basis` and `start_from` cannot be keyed by sex or duration", "loading")
        if self.loading is None and self.references("first"):
            raise problem("the table has no `loading`, so no first order to compare", "reference")
        return self

    def phases(self) -> dict[Phase, list[DeclaredStep]]:
        """The second-order steps, cut after the last graduation and after the last extrapolation."""
        steps = self.second_order
        graduated, extended = (
            max((index + 1 for index, step in enumerate(steps) if step.model.phase == phase), default=0)
            for phase in ("graduated", "extrapolated")
        )
        extended = max(extended, graduated)
        return {
            "graduated": steps[:graduated],
            "extrapolated": steps[graduated:extended],
            "second_order": steps[extended:],
        }

    def references(self, order: str) -> list[Keyed[Reference]]:
        return [each for each in self.reference if each.variants[0].order in (order, "both")]

    def needs(self) -> Iterator[tuple[Path, Need]]:
        if self.start_from:
            yield ("start_from",), Need(self.start_from)
        for key in ("second_order", "first_order"):
            for index, step in enumerate(getattr(self, key)):
                yield from (((key, index, step.model.key), need) for need in step.needs())
        if self.loading:
            yield from ((("loading",), need) for need in loading_needs(self.loading))
        yield from ((("competes_with",), Need(name)) for name in self.competes_with)
        for index, reference in enumerate(self.reference):
            yield from ((("reference", index), Need(each.source)) for each in reference.variants)


class Study(Model):
    format: Literal[1]
    name: Name
    title: Text | None = None
    description: Text | None = None
    language: Literal["en", "de"] = "en"
    simulation: Simulation | None = None
    sources: dict[Name, Annotated[SerializeAsAny[Source], PlainValidator(parse_source)]]
    tables: Annotated[dict[Name, Table], Field(min_length=1)]
    checks: Thresholds = Thresholds()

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
        return name + FIRST_ORDER * (name in self.tables and self.tables[name].loading is not None)

    def experience_owner(self, name: str) -> str | None:
        """The table whose experience this one uses: itself, or the table that it starts from."""
        table = self.tables.get(name.removesuffix(FIRST_ORDER))
        if table is None:
            return None
        return name.removesuffix(FIRST_ORDER) if table.experience else self.experience_owner(table.start_from or "")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen = {"release": "the release"} | ({SIMULATION: "the simulation"} if self.simulation else {})
        for section in ("sources", "tables"):
            for name in getattr(self, section):
                if name.lower() in seen:
                    raise problem(f"the name '{name}' is taken by {seen[name.lower()]}; choose another", section, name)
                seen[name.lower()] = f"{section}.{name}"
        for name, table in self.tables.items():
            if table.experience:
                self._check_experience(table.experience.common, ("tables", name, "experience"))
            for path, need in table.needs():
                self._check_need(need, ("tables", name, *path))
        self._check_simulation()
        try:
            self.table_order()
        except CycleError as cycle:
            raise problem(f"tables read each other in a circle: {' -> '.join(cycle.args[1])}", "tables") from None
        for name in self.tables:
            if self.experience_owner(name) is None:
                self._check_without_experience(name)
        return self

    def _check_simulation(self) -> None:
        for name, source in self.sources.items():
            if not (isinstance(source, FileSource) and is_simulated(source)):
                continue
            if not self.simulation:
                raise problem("the study has no `simulation:`", "sources", name, "path")
            if source.holds != "cells" or source.path not in ([f"{FOLDER}policies"], [f"{FOLDER}claims"]):
                raise problem(
                    f"a simulation gives records, in {FOLDER}policies and {FOLDER}claims", "sources", name, "path"
                )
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
        holding = ("weights", "cells") if need.what == "weights" else (need.what,)
        known = [key for key, source in self.sources.items() if source.holds in holding]
        known += self.tables if need.what == "rates" else []
        kind = {"rates": "a table or a source of rates", "weights": "a source of weights, cells or records"}.get(
            need.what, f"a source of kind {need.what}"
        )
        if name not in known:
            raise problem(f"'{name}' is not {kind}; {suggest(name, known)}", *path)
        if name != need.name and name in self.tables and self.tables[name].loading is None:
            raise problem(f"'{name}' has no loading, so no first order", *path)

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
