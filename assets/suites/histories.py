"""Checks on what records and extracts say of their contracts over time."""

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, none_of, private, warning
from tafelwerk.assets.suites.pool import Pool
from tafelwerk.assets.suites.sources import SourceTable
from tafelwerk.intake.portfolios.movement import END
from tafelwerk.recipe.message import Message

_HALF_A_CENT, _ROUNDING = 0.005, 1e-14


@private
@check
def movement_balances(source: SourceTable) -> Finding:
    """For each company and year, the contracts in force at the start, with entries and exits, give those at the end."""
    lines = source.store.query("store/read", table=source.movement_table, ordered=False)
    is_end, amounts = lines["item"] == END, lines["amount"].astype(float).fillna(0.0)
    sums = pd.DataFrame(
        {
            "count_gap": lines["count"].where(is_end, -lines["count"]),
            "amount_gap": amounts.where(is_end, -amounts),
            "size": amounts.abs(),
        }
    )
    years = sums.groupby([lines[key] for key in ("company", "pool", "year")]).sum().reset_index()
    is_off = np.abs(years["amount_gap"]) > _HALF_A_CENT + _ROUNDING * years["size"]
    return Finding(
        years.assign(amount_gap=years["amount_gap"].where(is_off, 0.0)),
        [between("count_gap", 0, 0), between("amount_gap", 0, 0)],
        lambda row: Message(
            "company '{company}' in {year}: the count is off by {contracts:,} and the amount by {amount:,.2f}",
            company=row.company,
            year=int(row.year),
            contracts=int(row.count_gap),
            amount=row.amount_gap,
        ),
        Message("Set its table from `tafelwerk inspect` against the files"),
        keys=["company", "year"],
    )


@private
@warning
def observed_throughout(source: SourceTable) -> Finding:
    """No delivery ends well before the window does, and no company or contract appears late in the extracts."""
    return none_of(source.gaps_in_observation)


@private
@check
def contracts_once(pool: Pool) -> Finding:
    """No two files of records hold the same contracts for the same days."""
    return none_of(pool.counted_twice, pool.how_to_read_them)
