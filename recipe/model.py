"""The base class and value types of everything that a study declares."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from tafelwerk.recipe.errors import suggest

MAX_AGE = 130
SEXES = ("male", "female", "unisex")
_WINDOWS_DEVICES = r"con|prn|aux|nul|(com|lpt)\d"


def problem(message: str, *path: str | int) -> PydanticCustomError:
    """A validation error at `path` below the value being validated."""
    return PydanticCustomError("study", "{message}", {"message": message, "path": path})


class Model(BaseModel):
    """A part of a study. The docstring below a key is its description in `tafelwerk schema`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key, value in given.items():
                if key in known:
                    continue
                if isinstance(key, int) and value is None:
                    raise problem(f"unknown key {key}; write decimals with a point and no thousands marks", key)
                raise problem(f"unknown key '{key}'; {suggest(key, known)}", key)
        return given

    def idle_keys(self) -> dict[str, str]:
        """The keys that would have no effect beside the others, each with what it goes with."""
        return {}


def by_kind(what: str, kinds: Mapping[str, type[Model]]) -> PlainValidator:
    """Validate with the model that the key `kind` names."""

    def parse(given: Any) -> Model:
        if not isinstance(given, dict) or "kind" not in given:
            raise problem(f"{what} needs a `kind`: {', '.join(kinds)}")
        if not isinstance(given["kind"], str) or given["kind"] not in kinds:
            raise problem(f"unknown kind '{given['kind']}'; {suggest(given['kind'], kinds)}", "kind")
        return kinds[given["kind"]].model_validate(given)

    return PlainValidator(parse)


def _ascending(bounds: tuple[int, int]) -> tuple[int, int]:
    if bounds[0] > bounds[1]:
        raise problem(f"the range {list(bounds)} runs backwards; write [{bounds[1]}, {bounds[0]}]")
    return bounds


def _pair(given: Any) -> Any:
    if isinstance(given, int):
        return given, given
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise problem(f"{given!r} is not a range; write [first, last]")
    return given


def _rising(points: list[tuple[int, float]]) -> list[tuple[int, float]]:
    if any(before[0] >= after[0] for before, after in pairwise(points)):
        raise problem("write the points as [age, value], with rising ages")
    return points


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _for_each_sex(given: Any) -> Any:
    return given if isinstance(given, dict) else dict.fromkeys(SEXES, given)


def _name(name: str) -> str:
    # A name becomes a folder, an asset key and a DuckDB table.
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or len(name) > 60:
        raise problem(f"'{name}' is not a name: use up to 60 letters, digits and single underscores, a letter first")
    if re.fullmatch(_WINDOWS_DEVICES, name.lower()):
        raise problem(f"'{name}' cannot be a folder on Windows; choose another name")
    return name


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise problem(f"unknown time zone '{name}'; write one such as Europe/Berlin") from None
    return name


TimeZone = Annotated[str, AfterValidator(_time_zone)]
Sex = Literal["male", "female", "unisex"]
Name = Annotated[str, AfterValidator(_name)]
Text = Annotated[str, Field(min_length=1)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Confidence = Annotated[Number, Field(ge=0.5, lt=1)]
Whole = Annotated[int, Field(strict=True)]
Decimals = Annotated[Whole, Field(ge=1, le=15)]
Age = Annotated[Whole, Field(ge=0, le=MAX_AGE)]
Duration = Annotated[Whole, Field(ge=1, le=MAX_AGE)]
Year = Annotated[Whole, Field(ge=1700, le=2300)]
Ages = Annotated[tuple[Age, Age], BeforeValidator(_pair), AfterValidator(_ascending)]
Durations = Annotated[tuple[Duration, Duration], BeforeValidator(_pair), AfterValidator(_ascending)]
Years = Annotated[tuple[Year, Year], BeforeValidator(_pair), AfterValidator(_ascending)]
Points = Annotated[list[tuple[Age, Annotated[Number, Field(ge=0)]]], Field(min_length=1), AfterValidator(_rising)]
OneOrMore = BeforeValidator(_listed)
OneOrBySex = BeforeValidator(_for_each_sex)


def describe_error(error: ErrorDetails) -> str:
    if error["type"] == "study":
        return error["msg"]
    if error["type"] == "missing":
        return f"the key '{error['loc'][-1]}' is missing"
    given: Any = error["input"]
    wanted = re.sub(r"a valid dictionary( or instance of \w+)?", "keys with values", error["msg"])
    hint = ""
    if error["type"].startswith("less_than") and error["ctx"].get("lt", error["ctx"].get("le")) == 1:
        hint = " (write 25 % as 0.25)"
    elif isinstance(given, str) and re.fullmatch(r"[\d.,]+ ?%?", given):
        hint = " (write numbers with a decimal point and no quotes, thousands marks or percent sign)"
    shown = "nothing" if given is None else repr(given)[:60]
    return f"{wanted.replace('Input should', 'should')}, but is {shown}{hint}"
