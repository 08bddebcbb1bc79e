"""The steps that a study can list. A new method is one class in any module of this package, where it is found."""

from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import InitErrorDetails

from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.discovery import discover
from tafelwerk.recipe.errors import suggest
from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.limits import OwnCheck
from tafelwerk.recipe.model import Durations, problem
from tafelwerk.recipe.steps.base import Need, Phase, Step

STEPS = discover(__name__, Step)
_DURATIONS: TypeAdapter[tuple[int, int]] = TypeAdapter(Durations)


class DeclaredStep(Keyed[Step]):
    """One list entry of a study: `- name: {parameters}`, or `- name` where no parameter is needed."""

    @classmethod
    def parse(cls, declared: Any, *model: type[Step]) -> "DeclaredStep":
        entry = {declared: {}} if isinstance(declared, str) else declared
        if not isinstance(entry, dict) or len(entry.keys() - {"reason"}) != 1:
            raise problem("write each step as `- name: {parameters}`, one name to a list entry")
        (key,) = entry.keys() - {"reason"}
        if key not in STEPS:
            raise problem(f"unknown step '{key}'; {suggest(key, STEPS)}", key)
        parameters = {} if entry[key] is None else entry[key]
        if not isinstance(parameters, dict):
            raise problem(f"write the parameters with their names: `{key}: {{name: value}}`", key)
        if "reason" in entry:
            if "reason" in parameters:
                raise problem("the step has two reasons; keep one", "reason")
            parameters = parameters | {"reason": entry["reason"]}
        try:
            return cls(STEPS[key], parameters)
        except ValidationError as error:
            raise _below(key, error) from None

    @property
    def phase(self) -> Phase:
        phases = {variant.own_phase() for variant in self.variants}
        return "graduated" if "graduated" in phases else phases.pop()

    def dump(self) -> Any:
        return {self.model.key: self.declared}

    def covers(self, curve: Curve) -> bool:
        if self.declared.get("sex") not in (None, curve.sex):
            return False
        covered = self.resolve(curve.sex, curve.duration, only=("duration",)).get("duration")
        if covered is None:
            return True
        first, last = _DURATIONS.validate_python(covered)
        return curve.duration is not None and first <= curve.duration <= last

    def needs(self) -> list[Need]:
        return [need for variant in self.variants for need in variant.needs()]

    def wanted_columns(self) -> set[str]:
        return {name for variant in self.variants for name in variant.wanted_columns()}

    def checks(self) -> list[OwnCheck]:
        return [check for variant in self.variants for check in variant.checks()]

    def uses_experience(self) -> bool:
        return any(variant.uses_experience() for variant in self.variants)


def _below(key: str, error: ValidationError) -> ValidationError:
    """The same errors, located under the step's name."""
    details = []
    for each in error.errors():
        kind = problem(each["msg"], *each["ctx"]["path"]) if each["type"] == "study" else each["type"]
        details.append(
            InitErrorDetails(type=kind, loc=(key, *each["loc"]), input=each["input"], ctx=each.get("ctx", {}))
        )
    return ValidationError.from_exception_data(error.title, details)
