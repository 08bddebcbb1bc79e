"""Checks on a pool's cells, where the companies come together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, Wording, between, check, none_of, private, warning
from tafelwerk.assets.suites.naming import name_key, name_measure
from tafelwerk.assets.suites.sources import SourceTable
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import Filter

RECONCILED_WITHIN = 1e-9


class Span(NamedTuple):
    """A band of ages or durations in the files."""

    axis: str
    first: int
    last: int | None


@dataclass
class Pool(SourceTable):
    company_pools: pd.DataFrame = field(default_factory=pd.DataFrame)
    preferred_pools: Sequence[str] = ()
    pools: Sequence[str] = ()
    code_meanings: pd.DataFrame = field(default_factory=pd.DataFrame)
    totals_before: dict[str, float] = field(default_factory=dict)
    window_years: range = range(0)
    adds_exposure: pd.Series = field(default_factory=pd.Series)
    against_the_rest: pd.DataFrame = field(default_factory=pd.DataFrame)
    on_axes: Sequence[Filter] = ()
    spans: Sequence[Span] = ()
    counted_twice: Sequence[Wording] = ()
    how_to_read_them: Wording = ""


def reconciled(before: dict[str, float], after: dict[str, float]) -> Finding:
    totals = pd.DataFrame({"before": pd.Series(before), "after": pd.Series(after)}).loc[list(before)]
    gap = (totals["after"] - totals["before"]).abs() / totals["before"].abs().clip(lower=1)
    found = [
        Message("{measure} {total:,.0f}", measure=name_measure(name), total=total) for name, total in after.items()
    ]
    return Finding(
        totals.assign(gap=gap).reset_index(names="measure"),
        [between("gap", highest=RECONCILED_WITHIN)],
        lambda row: Message(
            "{measure} is {after:,.3f}, but the stage before gave {before:,.3f}",
            measure=name_measure(row.measure),
            after=row.after,
            before=row.before,
        ),
        observed=Message("{totals}", totals=found) if found else "",
        keys=["measure"],
    )


@check
def totals_reconciled(pool: Pool) -> Finding:
    """Exposure and events equal those of the stage before, less what the filters took."""
    totals = pool.store.query(
        "cells/totals", table=pool.table, by=[], measures=list(pool.totals_before), event=None, filters=[]
    )
    return reconciled(pool.totals_before, totals.iloc[0].to_dict())


@private
@check
def one_pool_per_company(pool: Pool) -> Finding:
    """No company's year arrives through two pools."""
    return Finding(
        pool.company_pools,
        [between("times", highest=1)],
        lambda row: Message(
            "company '{company}' comes through {pools: and }", company=row.company, pools=list(row.pools)
        ),
        Message(
            "Say which counts with `prefer_pools: [...]`; if they are different business, give them different names"
        ),
        keys=["company", "year"],
    )


@private
@warning
def preferred_pools_occur(pool: Pool) -> Finding:
    """Every preferred pool has delivered."""
    present = {name.lower() for name in pool.pools}
    absent = [name for name in pool.preferred_pools if name.lower() not in present]
    return none_of(
        (
            Message("no pool is called '{name}' (there are: {pools})", name=name, pools=list(pool.pools))
            for name in absent
        ),
        Message("Correct `prefer_pools`, or else the next pool counts in its place"),
    )


def _unclear_code(row: Any) -> Message:
    code = Message("an empty code") if pd.isna(row.code) else repr(row.code)
    if not row.meanings:
        return Message("{map} has no meanings for {code} (in {file})", map=row.map, code=code, file=row.file)
    return Message(
        "{map} has {meanings} meanings for {code} (in {file})",
        map=row.map,
        meanings=row.meanings,
        code=code,
        file=row.file,
    )


@private
@check
def codes_mapped(pool: Pool) -> Finding:
    """Every code in the data has exactly one meaning in its map."""
    return Finding(
        pool.code_meanings,
        [between("meanings", 1, 1)],
        _unclear_code,
        Message("Correct the map, or give it a `default`"),
        keys=["map", "code"],
    )


@check
def window_covered(pool: Pool) -> Finding:
    """Every calendar year of the window has exposure."""
    measure = next(name for name in pool.measures() if name.startswith("exposure"))
    by_year = pool.store.query(
        "cells/totals", table=pool.table, by=["year"], measures=[measure], event=None, filters=[]
    )
    return Finding(
        by_year.set_index("year")[measure].reindex(pool.window_years).gt(0).rename("covered").reset_index(),
        [between("covered", lowest=1)],
        lambda row: Message("there is no exposure in {year}", year=row.year),
        Message("Add the deliveries for it, or change the window"),
        keys=["year"],
    )


_AS_GOOD_AS_OPEN = {"age": 120, "duration": 99}


@warning
def bands_kept_whole(pool: Pool) -> Finding:
    """No filter asks for a part of a band of ages or durations."""
    divided = [
        (axis, f"{first}-{last}" if last else f"{first}+")
        for axis, first, last in pool.spans
        if any(each.column == axis and each.divides(first, last or _AS_GOOD_AS_OPEN[axis]) for each in pool.on_axes)
    ]
    return Finding(
        pd.DataFrame(divided, columns=["axis", "band"]).assign(divided=True),
        [between("divided", highest=0)],
        lambda row: Message(
            "a filter cuts through '{band}', so all of that counts as its first value",
            band=name_key(row.axis, row.band),
        ),
        Message("Move the limit to an edge of the band, or write null for an open end"),
        keys=["axis", "band"],
    )


@private
@warning
def deliveries_add_exposure(pool: Pool) -> Finding:
    """Every delivery adds exposure within the window."""
    is_empty = ~pool.adds_exposure
    return Finding(
        pd.DataFrame({"file": is_empty.index, "empty": np.where(is_empty, is_empty.sum(), 0)}),
        [between("empty", highest=pool.thresholds.empty_deliveries or 0)],
        lambda row: Message("{file} adds no exposure", file=row.file),
        Message("Look at its dates with `tafelwerk inspect`, remove it, or set `checks: {{empty_deliveries: N}}`"),
        keys=["file"],
    )


def _far_from_the_rest(row: Any) -> Message:
    if pd.isna(row.event):
        actual = Message("{count:,.0f} events", count=row.actual)
    else:
        actual = Message("{count:,.0f} cases of {event}", count=row.actual, event=row.event)
    return Message(
        "{file} has {actual} where the other deliveries lead one to expect {expected:,.0f}",
        file=row.file,
        actual=actual,
        expected=row.expected,
    )


@private
@warning
def deliveries_alike(pool: Pool) -> Finding:
    """No delivery's rates lie far from those of the others."""
    return Finding(
        pool.against_the_rest,
        [between("is_far", highest=0)],
        _far_from_the_rest,
        Message("Look at it with `tafelwerk inspect`, or set `checks: {{delivery_spread: FACTOR}}`"),
        keys=["file", "event"],
    )
