"""What differs between two releases."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from tafelwerk.recipe.curves import CELL, Curve
from tafelwerk.release.lineage import Lineage, RateChanges
from tafelwerk.release.longevity import expectancies
from tafelwerk.release.reading import Published, input_files

_MOST_LINES = 40


def rate_changes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Every rate of either release: `old`, `new`, and their relative `change`, infinite where a rate is gone."""
    keys = ["table_name", *CELL]
    before, after = (
        frame.melt(keys, ["second_order", "first_order"], "order", name).dropna(subset=name)
        for frame, name in ((old, "old"), (new, "new"))
    )
    cells = before.merge(after, "outer", [*keys, "order"])
    change = (cells["new"] / cells["old"] - 1).mask(cells["new"] == cells["old"], 0.0)
    return cells.assign(change=change.mask(cells["new"].isna(), np.inf))


def summarise(changes: pd.DataFrame) -> list[RateChanges]:
    """For each table and order: how many rates changed, came and went, and the largest change."""
    rows: list[RateChanges] = []
    for (table, order), cells in changes.groupby(["table_name", "order"]):
        moved = cells[cells["old"].notna() & cells["new"].notna() & (cells["change"] != 0)]
        row: RateChanges = {
            "table": table,
            "order": order,
            "cells": int(cells["new"].count()),
            "changed": len(moved),
            "added": int(cells["old"].isna().sum()),
            "removed": int(cells["new"].isna().sum()),
            "largest": None,
        }
        if len(moved):
            largest = moved.loc[moved["change"].abs().idxmax()]
            row |= {
                "largest": largest[[*CELL, "old", "new", "change"]].to_dict(),
                "median_change": moved["change"].median(),
            }
        rows.append(row)
    return rows


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, f"{path}.{key}")
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, f"{path}[{number}]")
    elif value is not None and value != []:
        yield path, value


def _parameters(lineage: Lineage) -> tuple[dict[str, object], dict[str, object]]:
    """What the study declared, and what was fitted. Steps go by name, so that a new one does not shift the rest."""
    declared: dict[str, object] = {}
    fitted: dict[str, object] = {}
    for name, source in lineage["sources"].items():
        declared |= dict(_leaves(source["declared"] | {"observed": source.get("window")}, f"sources.{name}"))
    for name, table in lineage["tables"].items():
        declared |= dict(_leaves(table["thresholds"], f"{name}.checks"))
        seen: list[str] = []
        for step in table["steps"]:
            seen.append(step["step"])
            place = f"{name}.{step['step']}" + (f"[{seen.count(step['step'])}]" if seen.count(step["step"]) > 1 else "")
            declared |= dict(
                _leaves(step.get("declared", step.get("parameters")) or (True if "curves" in step else None), place)
            )
            fitted |= dict(_leaves(step.get("total"), place))
            for use in step.get("curves", ()):
                shown = {
                    key: value
                    for key, value in use["fitted"].items()
                    if key not in ("fit_tests", "roughness", "details")
                }
                fitted |= dict(_leaves(shown, f"{place} ({Curve.of(use)})"))
    results = {name: each["parameters"] for name, each in lineage.get("results", {}).items()}
    simulation = simulated["parameters"] if (simulated := lineage.get("simulation")) else None
    for section, content in (("bases", lineage.get("bases")), ("results", results), ("simulation", simulation)):
        declared |= dict(_leaves(content, section))
    return declared, fitted


def spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value[:8]))}{', ...' if len(value) > 8 else ''}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {spelt(item)}' for key, item in value.items() if item is not None)}}}"
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _differences(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    return [
        f"{key}: {spelt(old.get(key))} -> {spelt(new.get(key))}"
        for key in {**old, **new}
        if old.get(key) != new.get(key)
    ]


class DeclaredChanges(TypedDict):
    """What differs between two lineages, apart from all that was computed."""

    parameters: list[tuple[str, str, str]]
    """The key of each, with its old and its new value."""
    new_files: int
    gone_files: int
    code: bool
    """Whether the product or a library has changed."""


def declared_changes(old: Lineage, new: Lineage) -> DeclaredChanges:
    before, after = _parameters(old)[0], _parameters(new)[0]
    # A key that only one version of the product knows says nothing about the study.
    keys = [
        key for key in before | after if before.get(key) != after.get(key) and (key in before or ".checks." not in key)
    ]
    files = [
        {digest for own in input_files(each["sources"]).values() for digest in own.values()} for each in (old, new)
    ]
    return {
        "parameters": [(key, spelt(before.get(key)), spelt(after.get(key))) for key in keys],
        "new_files": len(files[1] - files[0]),
        "gone_files": len(files[0] - files[1]),
        "code": old["code"] != new["code"],
    }


def _input_changes(old: dict[str, dict[str, str]], new: dict[str, dict[str, str]]) -> Iterator[str]:
    for source in old | new:
        before, after = old.get(source, {}), new.get(source, {})
        # By hash first: in a release, deliveries are numbered anew whenever one changes.
        gone = [name for name, digest in before.items() if digest not in after.values()]
        come = [name for name, digest in after.items() if digest not in before.values()]
        for name in dict.fromkeys([*gone, *come]):
            fate = "is new" if name not in gone else "changed" if name in come else "is gone"
            yield f"{source}: {name} {fate}"


def _rate_line(row: RateChanges) -> str:
    counts = [f"{row['changed']:,} of {row['cells']:,} changed"]
    counts += [f"{row[what]:,} {what}" for what in ("added", "removed") if row[what]]
    line = f"{row['table']}, {row['order'].replace('_', ' ')}: {', '.join(counts)}"
    if not (cell := row["largest"]):
        return line
    axes = cell["duration"], cell["birth_year"]
    curve = Curve(cell["sex"], *(None if each is None or pd.isna(each) else int(each) for each in axes))
    return (
        f"{line}; median {row['median_change']:+.2%}, largest {cell['change']:+.2%} "
        f"({curve}, age {cell['age']}: {cell['old']:.7g} -> {cell['new']:.7g})"
    )


def _expectancy_changes(old: Published, new: Published) -> Iterator[str]:
    rates = old.frame("rates"), new.frame("rates")
    for table in (name for name in new.lineage["tables"] if name in old.lineage["tables"]):
        before, after = expectancies(old.lineage, rates[0], table), expectancies(new.lineage, rates[1], table)
        for curve, order in (key for key in after if key in before):
            both = pd.concat([before[curve, order], after[curve, order]], axis=1, join="inner")
            if (both.iloc[:, 0] != both.iloc[:, 1]).any():
                moves = "; ".join(f"at {age} {then:.2f} -> {now:.2f}" for age, then, now in both.itertuples())
                yield f"{table}, {order.replace('_', ' ')}, {curve}: {moves}"


def describe_changes(old: Published, new: Published, changes: pd.DataFrame) -> list[str]:
    (old_declared, old_fitted), (new_declared, new_fitted) = _parameters(old.lineage), _parameters(new.lineage)
    sections = {
        "Inputs": list(_input_changes(old.inputs(), new.inputs())),
        "Parameters": _differences(old_declared, new_declared),
        "Code": _differences(old.lineage["code"], new.lineage["code"]),
        "Fitted": _differences(old_fitted, new_fitted),
        **({"Life expectancy": moved} if (moved := list(_expectancy_changes(old, new))) else {}),
        "Rates": [_rate_line(row) for row in summarise(changes) if row["changed"] or row["added"] or row["removed"]],
    }
    if len(fitted := sections["Fitted"]) > _MOST_LINES:
        sections["Fitted"] = [*fitted[:_MOST_LINES], f"and {len(fitted) - _MOST_LINES:,} more, in lineage.json"]
    lines = [f"{new.lineage['study']}: {old.version} -> {new.version}"]
    for title, found in sections.items():
        lines += [f"{title}:{'' if found else ' unchanged'}", *(f"  {line}" for line in found)]
    return lines
