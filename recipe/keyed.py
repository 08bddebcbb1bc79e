"""Parameters keyed by sex, duration or both.

Models declare plain values. `Keyed[Model]` holds what the study wrote and gives the model for one curve, so any
parameter at any depth can be keyed and no step has to know.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, Generic, TypeVar, get_args

from pydantic import GetCoreSchemaHandler, ValidationError
from pydantic_core import core_schema

from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.model import MAX_AGE, SEXES, Model, problem

M = TypeVar("M", bound=Model, covariant=True)
Path = tuple[str | int, ...]


class _NoValue(Exception):
    def __init__(self, path: Path, sex: str | None = None, duration: int | None = None) -> None:
        wanted = sex or (f"duration {duration}" if duration else "a table without durations")
        super().__init__(f"'{'.'.join(map(str, path))}' has no value for {wanted}")
        self.path, self.sex = path, sex


@lru_cache(maxsize=1024, typed=True)
def _durations(key: object) -> range | None:
    """The durations that a key such as 3, '2-5' or '4+' stands for."""
    match = re.fullmatch(r"(\d{1,3})(?:(\+)|\s*-\s*(\d{1,3}))?", str(key))
    if not match:
        return None
    return range(int(match[1]), (MAX_AGE if match[2] else int(match[3] or match[1])) + 1)


def _is_keyed(value: Any) -> bool:
    # A bare number as a key, as in `{smoothing: 0,5}`, is a decimal comma and left to the model to refuse.
    return isinstance(value, dict) and any(
        key in SEXES or (_durations(key) and item is not None) for key, item in value.items()
    )


def _mentioned_keys(value: Any, path: Path = ()) -> Iterator[str | range]:
    if _is_keyed(value):
        by_sex, seen = any(key in SEXES for key in value), set[int]()
        for key in value:
            span = _durations(key)
            if by_sex and key not in SEXES:
                raise problem(f"'{key}' stands among sexes; {suggest(key, SEXES)}", *path, key)
            if not by_sex and (not span or span.start < 1):
                raise problem(f"'{key}' stands among durations; write 1, '2-5' or '6+'", *path, key)
            if span and seen & set(span):
                raise problem(f"duration {min(seen & set(span))} has two values", *path, key)
            seen.update(span or ())
            yield span or key
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _mentioned_keys(item, (*path, key))


def pick(value: Any, sex: str | None, duration: int | None, path: Path = ()) -> Any:
    """`value` with every keyed part replaced by its entry for this sex and duration."""
    if _is_keyed(value):
        if any(key in SEXES for key in value):
            if sex not in value:
                raise _NoValue(path, sex=sex)
            return pick(value[sex], sex, duration, path)
        for key, item in value.items():
            if duration in (_durations(key) or ()):
                return pick(item, sex, duration, path)
        raise _NoValue(path, duration=duration)
    if isinstance(value, dict):
        return {key: pick(item, sex, duration, (*path, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [pick(item, sex, duration, (*path, index)) for index, item in enumerate(value)]
    return value


class Keyed(Generic[M]):
    def __init__(self, model: type[M], declared: Any) -> None:
        self.model, self.declared = model, declared
        keys = list(_mentioned_keys(declared))
        sexes: list[str | None] = [sex for sex in SEXES if sex in keys]
        durations: list[int | None] = [*sorted({key.start for key in keys if isinstance(key, range)})]
        self.variants: list[M] = []
        self._by_curve: dict[tuple[str, int | None], M] = {}
        for sex, duration in product(sexes or [None], durations or [None]):
            try:
                self.variants.append(model.model_validate(pick(declared, sex, duration)))
            except _NoValue as gap:
                # Whether a duration is needed depends on the data; a sex named elsewhere in the step surely is.
                if gap.sex:
                    raise problem(str(gap), *gap.path) from None
        if not self.variants:
            raise problem("no duration has a value for every parameter")

    def resolve(self, sex: str, duration: int | None, only: tuple[str, ...] = ()) -> Any:
        """What the study wrote for one curve; `only` limits it to some keys."""
        declared = {key: self.declared[key] for key in only if key in self.declared} if only else self.declared
        try:
            return pick(declared, sex, duration)
        except _NoValue as gap:
            raise StudyError(f"{gap}; add one, or limit the step with `sex:` or `duration:`") from None

    def for_curve(self, sex: str, duration: int | None) -> M:
        try:
            if (sex, duration) not in self._by_curve:
                self._by_curve[sex, duration] = self.model.model_validate(self.resolve(sex, duration))
            return self._by_curve[sex, duration]
        except ValidationError as error:
            first = error.errors()[0]
            raise StudyError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None

    def is_keyed(self, *path: str) -> bool:
        value = self.declared
        for key in path:
            value = value if _is_keyed(value) else value[key]
        return _is_keyed(value)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda declared: cls.parse(declared, *get_args(source)),
            serialization=core_schema.plain_serializer_function_ser_schema(lambda keyed: keyed.dump()),
        )

    @classmethod
    def parse(cls, declared: Any, *model: type[M]) -> "Keyed[M]":
        return cls(model[0], declared)

    def dump(self) -> Any:
        return self.declared
