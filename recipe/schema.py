"""The JSON Schema of a study, from which editors complete keys and explain them.

pydantic's own would not do: a study may key any parameter by sex or duration, and write one value for a list.
The schema therefore allows more than a run does, and never less.
"""

import ast
import inspect
from datetime import date
from functools import cache
from itertools import pairwise
from textwrap import dedent
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.kinds import ANALYSES, VALUATIONS
from tafelwerk.recipe.model import Model
from tafelwerk.recipe.selection import DeclaredExperience, Experience
from tafelwerk.recipe.sources import KINDS, Source
from tafelwerk.recipe.steps import STEPS, DeclaredStep
from tafelwerk.recipe.steps.base import Step
from tafelwerk.recipe.study import Study

Schema = dict[str, Any]
FILE_NAME = "study.schema.json"
POINTER = f"# yaml-language-server: $schema={FILE_NAME}\n"
_SEX_OR_DURATION = r"^(male|female|unisex|\d+ *(\+|- *\d+)?)$"
_BY_KIND: dict[str, dict[str, Any]] = {"sources": KINDS, "valuations": VALUATIONS, "analyses": ANALYSES}
_PLAIN = {bool: "boolean", int: "integer", float: "number", NoneType: "null", date: "string"}
_SHORT_FORMS = {
    "exits": ["string", "array"],
    "claims": ["string", "array"],
    "id": ["integer"],
    "lapse": ["number"],
    "interest": ["number"],
    "reference": ["string"],
    "events": ["string", "integer", "array"],
}
"""Keys that also take a plain value in place of a mapping."""


@cache
def _docstrings(model: type) -> dict[str, str]:
    """By attribute, the docstring below it in the class's own source.

    pydantic's `use_attribute_docstrings` would read them at every start, and only the schema needs them.
    """
    (definition,) = ast.parse(dedent(inspect.getsource(model))).body
    found = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found


def explanation(model: type[Model], key: str) -> str:
    """The description that stands below the key, in the model or the nearest base that has one."""
    name = next(name for name, field in model.model_fields.items() if key == (field.alias or name))
    docstrings = (_docstrings(each) for each in model.__mro__ if issubclass(each, Model))
    return next((each[name] for each in docstrings if name in each), "")


class _Writer:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def model(self, model: type[Model], is_keyed: bool = False) -> Schema:
        name = f"{model.__name__}Keyed" if is_keyed else model.__name__
        if name not in self.definitions:
            fields = {field.alias or key: field for key, field in model.model_fields.items()}
            self.definitions[name] = {"type": "object", "additionalProperties": False}
            self.definitions[name]["properties"] = {
                key: self._field(model, key, field, is_keyed) for key, field in fields.items()
            }
            # The reason of a step may stand beside it.
            self.definitions[name]["required"] = [
                key for key, field in fields.items() if field.is_required() and key != "reason"
            ]
            if is_keyed:
                self.definitions[name] = {"anyOf": [self.definitions[name], _keyed()]}
        return {"$ref": f"#/definitions/{name}"}

    def _field(self, model: type[Model], key: str, field: Any, is_keyed: bool) -> Schema:
        if model is Study and key in _BY_KIND:
            return {
                "description": explanation(model, key),
                "type": "object",
                "additionalProperties": self._kinds(_BY_KIND[key]),
            }
        forms = self._forms(field.annotation, is_keyed)
        forms += [{"type": _SHORT_FORMS[key]}] if key in _SHORT_FORMS else []
        default = field.default if isinstance(field.default, str | int | float) else None
        return {"description": explanation(model, key), **_any_of(forms)} | (
            {} if default is None else {"default": default}
        )

    def _forms(self, kind: Any, is_keyed: bool) -> list[Schema]:
        plain = self.of(kind, is_keyed)
        return [plain, _keyed()] if is_keyed else [plain]

    def _kinds(self, kinds: dict[str, type[Model]]) -> Schema:
        return {
            "type": "object",
            "required": ["kind"],
            "properties": {"kind": {"description": explanation(Source, "kind"), "enum": list(kinds)}},
            "allOf": [
                {"if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]}, "then": self.model(model)}
                for kind, model in kinds.items()
            ],
        }

    def _step(self) -> Schema:
        steps = {
            key: {
                "description": " ".join((step.__doc__ or "").split()),
                "anyOf": [self.model(step, True), {"type": "null"}],
            }
            for key, step in STEPS.items()
        }
        reason = {"reason": {"description": explanation(Step, "reason"), "type": "string"}}
        self.definitions["Step"] = {
            "anyOf": [
                {"type": "object", "properties": steps | reason, "additionalProperties": False},
                {"enum": list(STEPS)},
            ]
        }
        return {"$ref": "#/definitions/Step"}

    def of(self, kind: Any, is_keyed: bool) -> Schema:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Annotated:
            return self.of(arguments[0], is_keyed)
        if origin in (Union, UnionType):
            return _any_of([self.of(each, is_keyed) for each in arguments])
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is list:
            item = _any_of(self._forms(arguments[0], is_keyed))
            return {"anyOf": [{"type": "array", "items": item}, item]}
        if origin is tuple:
            return {"anyOf": [{"type": "array", "minItems": 2, "maxItems": 2}, {"type": "integer"}]}
        if origin is dict:
            return {
                "type": "object",
                "additionalProperties": {"anyOf": [self.of(arguments[1], is_keyed), {"type": "null"}]},
            }
        if origin is Keyed and not isinstance(arguments[0], TypeVar):
            return {"anyOf": [self.model(arguments[0], True), {"type": "string"}]}
        if kind is DeclaredStep:
            return self._step()
        if kind is DeclaredExperience:
            return {"anyOf": [self.model(Experience, True), {"type": "string"}]}
        if kind is str:
            return {"type": ["string", "number"]}  # a code such as 7 is text too
        return {"type": _PLAIN[kind]} if kind in _PLAIN else self.model(kind, is_keyed)


def _keyed() -> Schema:
    return {"$ref": "#/definitions/BySexOrDuration"}


def _any_of(forms: list[Schema]) -> Schema:
    return {"anyOf": forms} if forms[1:] or "$ref" in forms[0] else forms[0]


def study_schema() -> Schema:
    writer = _Writer()
    writer.model(Study)
    keyed = {
        "type": "object",
        "minProperties": 1,
        "patternProperties": {_SEX_OR_DURATION: {}},
        "additionalProperties": False,
    }
    root = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A Tafelwerk study",
    } | writer.definitions.pop("Study")
    return root | {"definitions": writer.definitions | {"BySexOrDuration": keyed}}
