"""Derive stages without Dagster, for drafts and rebuilds. Nothing can be published from here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from tafelwerk.assets.computing import check_stage, compute_stage, working_on
from tafelwerk.assets.stage import Built, Fingerprints, Stage
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.engine import Engine, in_this_process
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.release.acceptance import Acceptance
from tafelwerk.release.checks import CheckResult


@dataclass
class Evaluated:
    fingerprint: str
    built: Built
    checks: list[CheckResult] | None = None
    """None until they are asked for."""


@dataclass
class Evaluator:
    """It goes through the stages of one study once. Unlike a run, it goes on past a failed check."""

    store: Store
    say: Callable[[str], None]
    engine: Engine = in_this_process
    fingerprints: Fingerprints = field(default_factory=Fingerprints)
    earlier: dict[str, Evaluated] = field(default_factory=dict)
    """By key, what the store holds from earlier evaluators. It is reused where it is current, and kept up to date."""
    done: dict[Stage, Evaluated] = field(default_factory=dict)
    errors: dict[Stage, TafelwerkError] = field(default_factory=dict)
    acceptance: Acceptance | None = field(default=None, init=False)

    def can_derive(self, stage: Stage) -> bool:
        is_new = stage not in self.done and stage not in self.errors
        return is_new and all(each in self.done for each in stage.ancestors)

    def derive(self, stages: Iterable[Stage]) -> None:
        """A stage that rests on one with an error is left out."""
        for stage in filter(self.can_derive, stages):
            try:
                with working_on(stage):
                    self.done[stage] = self.earlier[stage.key] = self._evaluated(stage)
            except TafelwerkError as error:
                self.errors[stage] = error

    def _evaluated(self, stage: Stage) -> Evaluated:
        known, fingerprint = self.earlier.pop(stage.key, None), self.fingerprints[stage]
        if known and known.fingerprint == fingerprint:
            return known
        with self.store.replacing(stage.id):
            built, details = compute_stage(stage, self, self.store)
            # It is stored as not having passed its checks, so that no run could publish from it.
            self.store.remember(stage.id, fingerprint, False, details)
        return Evaluated(fingerprint, built)

    def check(self, stage: Stage) -> list[CheckResult]:
        evaluated = self.done[stage]
        if evaluated.checks is None:
            with working_on(stage):
                evaluated.checks = check_stage(stage, evaluated.built.subject, self.engine)
        return evaluated.checks

    def raise_first_error(self) -> None:
        for error in self.errors.values():
            raise error
