"""A stage: one table of a study, what it is made from, and its checks. Dagster sees it through `factory`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tafelwerk.assets.store import Details, Store, table_of
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.digest import code_versions, digest
from tafelwerk.recipe.steps.base import Need
from tafelwerk.release.plots import Chart

if TYPE_CHECKING:
    from tafelwerk.assets.plan import Plan
    from tafelwerk.assets.session import Session


@dataclass
class Built:
    subject: Any
    """What the stage's checks examine."""
    record: dict[str, Any]
    charts: dict[str, Chart]
    private: dict[str, Any] = field(default_factory=dict)


class Stage:
    description: str

    def __init__(self, plan: "Plan", owner: str | None, name: str) -> None:
        self.plan, self.study, self.owner, self.name = plan, plan.study, owner or "", name
        self.id = f"{owner}/{name}" if owner else name
        self.key = f"{plan.study.name}/{self.id}"
        self.table = table_of(self.id)

    def reads(self) -> Sequence["Stage"]:
        return ()

    @cached_property
    def upstream(self) -> list["Stage"]:
        return list(dict.fromkeys(self.reads()))

    def declared(self) -> Any:
        """The part of the study that the stage and its checks read."""
        raise NotImplementedError

    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of the files that the stage reads, as they are now."""
        return {}

    def checks(self) -> Sequence[Check]:
        raise NotImplementedError

    def build(self, session: "Session", store: Store) -> Built:
        raise NotImplementedError

    def conclude(self, session: "Session", store: Store, built: Built, details: Details) -> None:
        """What must not happen before the checks have passed."""

    def reuse(self, store: Store) -> bool:
        """Let the stored result, whose fingerprint is right, stand in for a new build; false if it cannot."""
        return True

    def curves(self, store: Store, need: Need) -> Curves:
        """The stage's table, for a step that reads it."""
        raise NotImplementedError

    def side(self, name: str) -> str:
        return f"{self.table}__{name}"


class Fingerprints(dict[Stage, str]):
    """A hash of all that a stage depends on, through its upstream stages too, at the time of first asking."""

    def __missing__(self, stage: Stage) -> str:
        upstream = [self[each] for each in stage.upstream]
        self[stage] = digest(
            stage.key, stage.declared(), stage.plan.study.language, code_versions(), self.input_hashes(stage), upstream
        )
        return self[stage]

    def input_hashes(self, stage: Stage) -> dict[str, str]:
        return stage.input_hashes()
