"""The analysis `sensitivity`: a table with other parameters."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError

from tafelwerk.recipe.analysis.of_table import GivenTable, OfTable, Orders, ReferencePremium
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.keyed import Path
from tafelwerk.recipe.model import Number, describe_error
from tafelwerk.recipe.plots import Bars
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.recipe.tables.experience import in_declared_ranges, starting_state
from tafelwerk.recipe.tables.orders import derive_table

_MOST_BARS = 10
_SELECTORS = ("duration", "descending", "filters", "durations", "age_bands")
"""Numbers that choose curves or cells rather than set anything."""


class Sensitivity(OfTable):
    """Each number of a table moved down and up, with its effect on the rates and a reference premium."""

    key: ClassVar[str] = "sensitivity"
    heading: ClassVar[str] = "Sensitivity to the parameters"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", parameter="Parameter"),
        **headings("number", declared_value="Declared", moved_to="Moved to"),
        **headings(
            "percent",
            second_order_change="Largest change, second order",
            first_order_change="Largest change, first order",
        ),
    }

    change: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """How far a number is moved, relatively. Ages and other whole numbers move by 1."""
    premium: ReferencePremium | None = None
    """A model contract whose premium is followed too."""

    def bases(self) -> Iterator[tuple[str, str]]:
        if self.premium:
            yield "premium", self.premium.basis

    def compute(self, given: GivenTable) -> Computed:
        *parents, table = given.chain()
        premium = given.premium(self.premium) if self.premium else None
        frame = sensitivities(self, table, given.inputs_at_start(), premium, parents)
        effect = "premium_change" if premium else "first_order_change" if table.loading else "second_order_change"
        largest = frame[effect].abs().groupby(frame["parameter"], sort=False).max().nlargest(_MOST_BARS)
        names = [re.sub(r"^(second_order\[\d+\]|loading)\.", "", name).replace(".", " ") for name in largest.index]
        return Computed(frame, Bars(pd.DataFrame({"parameter": names, effect: largest}), "parameter", [effect]))


def _numbers(value: Any, path: Path) -> Iterator[tuple[Path, float]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in _SELECTORS:
                yield from _numbers(item, (*path, key))
    elif type(value) in (int, float):
        yield path, value


def _with(declared: Declared, path: Path, value: float) -> Declared:
    """A copy along the path only, because a YAML alias would carry the change to other places."""
    changed: Any = copy.copy(declared)
    changed[path[0]] = _with(changed[path[0]], path[1:], value) if path[1:] else value
    return changed


def _moves(declared: Declared, path: Path, value: float, change: float) -> list[float]:
    try:
        Table.model_validate(_with(declared, path, float(value)))
    except ValidationError:
        return [value - 1, value + 1]
    return [float(f"{value * (1 + sign * change):.12g}") for sign in (-1, 1)]


def _largest_change(before: Curves | None, after: Curves | None) -> float:
    if before is None or after is None:
        return np.nan
    changes: list[float] = []
    for curve in (each for each in before if each in after):
        old, new = (each.to_numpy() for each in before[curve]["rate"].align(after[curve]["rate"], "inner"))
        is_open = (old > 0) & (old < 1) & (new < 1)
        changes += list(new[is_open] / old[is_open] - 1)
    return float(max(changes, key=abs, default=np.nan))


def sensitivities(
    declared: Sensitivity,
    table: Table,
    inputs: Inputs,
    premium: Callable[[Orders], float] | None,
    parents: Sequence[Table] = (),
) -> pd.DataFrame:
    """Each number that the study gives for the table, moved down and up. The table's checks are not applied."""

    def derive(variant: Table) -> Orders:
        scope = replace(inputs.scope, declared=variant.experience or inputs.scope.declared)
        if variant.start_from or not variant.experience:
            return derive_table(variant, starting_state(inputs.start), replace(inputs, scope=scope), parents)
        start = in_declared_ranges(inputs.own_experience(), variant.experience)
        return derive_table(variant, starting_state(start, "raw"), replace(inputs, start=start, scope=scope))

    keys = {"experience", "start_from", "second_order", "loading", "first_order", "decimals"}
    written, base = table.model_dump(include=keys, exclude_unset=True), derive(table)
    base_premium, rows = premium(base) if premium else np.nan, []
    for path, value in _numbers(written, ()):
        name = "".join(
            f"[{key + 1}]" if isinstance(key, int) and _is_position(written, path[:depth]) else f".{key}"
            for depth, key in enumerate(path)
        )
        for moved in _moves(written, path, value, declared.change) if value else ():
            row: dict[str, object] = {"parameter": name[1:], "declared_value": float(value), "moved_to": float(moved)}
            try:
                after = derive(Table.model_validate(_with(written, path, moved)))
                row |= {
                    "second_order_change": _largest_change(base[0], after[0]),
                    "first_order_change": _largest_change(base[1], after[1]),
                }
                row["premium_change"] = premium(after) / base_premium - 1 if premium else np.nan
            except ValidationError as error:
                row["remark"] = describe_error(error.errors()[0])
            except TafelwerkError as error:
                row["remark"] = str(error).splitlines()[-1]
            rows.append(row)
    columns = ["parameter", "declared_value", "moved_to", "second_order_change", "first_order_change"]
    if premium:
        columns.append("premium_change")
    return pd.DataFrame(rows, columns=[*columns, "remark"]).astype({"remark": "str"})


def _is_position(declared: Any, path: Path) -> bool:
    """Whether what lies at `path` is a list, not a mapping keyed by duration."""
    return _is_position(declared[path[0]], path[1:]) if path else isinstance(declared, list)
