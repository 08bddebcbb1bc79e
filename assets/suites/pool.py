"""Checks on a pool's cells, where the companies come together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, none_of, private, warning
from tafelwerk.assets.suites.sources import SourceTable
from tafelwerk.recipe.sources import Filter

RECONCILED_WITHIN = 1e-9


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
    spans: Sequence[dict[str, Any]] = ()
    """The `axis`, `first` and `last` value of each band of ages or durations in the files."""


def reconciled(before: dict[str, float], after: dict[str, float]) -> Finding:
    totals = pd.DataFrame({"before": pd.Series(before), "after": pd.Series(after)}).loc[list(before)]
    gap = (totals["after"] - totals["before"]).abs() / totals["before"].abs().clip(lower=1)
    return Finding(
        totals.assign(gap=gap).reset_index(names="measure"),
        [between("gap", highest=RECONCILED_WITHIN)],
        lambda row: f"{row.measure} is {row.after:,.3f}, but the stage before gave {row.before:,.3f}",
        observed=", ".join(f"{name} {total:,.0f}" for name, total in after.items()),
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
        lambda row: f"company '{row.company}' comes through {row.pools}",
        "Say which counts with `prefer_pools: [...]`; if they are different business, give them different names",
    )


@private
@warning
def preferred_pools_occur(pool: Pool) -> Finding:
    """Every preferred pool has delivered."""
    present = {name.lower() for name in pool.pools}
    absent = [name for name in pool.preferred_pools if name.lower() not in present]
    return none_of(
        (f"no pool is called '{name}' (there are: {', '.join(pool.pools)})" for name in absent),
        "Correct `prefer_pools`, or else the next pool counts in its place",
    )


@private
@check
def codes_mapped(pool: Pool) -> Finding:
    """Every code in the data has exactly one meaning in its map."""
    return Finding(
        pool.code_meanings,
        [between("meanings", 1, 1)],
        lambda row: (
            f"{row.map} has {row.meanings or 'no'} meanings for "
            f"{'an empty code' if pd.isna(row.code) else repr(row.code)} (in {row.file})"
        ),
        "Correct the map, or give it a `default`",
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
        lambda row: f"there is no exposure in {row.year}",
        "Add the deliveries for it, or change the window",
    )


_AS_GOOD_AS_OPEN = {"age": 120, "duration": 99}


@warning
def bands_kept_whole(pool: Pool) -> Finding:
    """No filter asks for a part of a band of ages or durations."""
    divided = [
        f"{axis} {first}{f'-{last}' if last else '+'}"
        for axis, first, last in (span.values() for span in pool.spans)
        if any(each.column == axis and each.divides(first, last or _AS_GOOD_AS_OPEN[axis]) for each in pool.on_axes)
    ]
    return Finding(
        pd.DataFrame({"band": divided, "divided": True}),
        [between("divided", highest=0)],
        lambda row: f"a filter cuts through '{row.band}', so all of that counts as its first value",
        "Move the limit to an edge of the band, or write null for an open end",
    )


@private
@warning
def deliveries_add_exposure(pool: Pool) -> Finding:
    """Every delivery adds exposure within the window."""
    is_empty = ~pool.adds_exposure
    return Finding(
        (is_empty * is_empty.sum()).rename("empty").rename_axis("file").reset_index(),
        [between("empty", highest=pool.thresholds.empty_deliveries or 0)],
        lambda row: f"{row.file} adds no exposure",
        "Look at its dates with `tafelwerk inspect`, remove it, or set `checks: {empty_deliveries: N}`",
    )


@private
@warning
def deliveries_alike(pool: Pool) -> Finding:
    """No delivery's rates lie far from those of the others."""
    return Finding(
        pool.against_the_rest,
        [between("is_far", highest=0)],
        lambda row: (
            f"{row.file} has {row.actual:,.0f} {'events' if pd.isna(row.event) else 'cases of ' + row.event} "
            f"where the other deliveries lead one to expect {row.expected:,.0f}"
        ),
        "Look at it with `tafelwerk inspect`, or set `checks: {delivery_spread: FACTOR}`",
    )
