"""The way of one table from its start to its first order, apart from where anything is stored."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import pandas as pd

from tafelwerk.actuarial.loading import load_rates
from tafelwerk.recipe.curves import Curves, split_curves
from tafelwerk.recipe.meaning import Meanings
from tafelwerk.recipe.meeting import THE_TABLE, disagreements
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import starting_state
from tafelwerk.recipe.tables.loading import Factors, compute_factors
from tafelwerk.recipe.tables.redrawing import redraws


def round_second_order(derivation: Derivation, table: Table) -> Curves:
    """Round for publication. The result also has the column `unrounded`."""
    before = derivation.table
    derivation.round(table.decimals)
    return {curve: frame.assign(unrounded=before[curve]["rate"]) for curve, frame in derivation.table.items()}


def rates_to_load(table: Table, second_order: Curves, inputs: Inputs) -> Curves:
    assert table.loading
    loading = table.loading.variants[0]
    if loading.start_from:
        return starting_state(inputs.lookup(Need(loading.start_from)))
    column = "unrounded" if loading.basis == "unrounded" else "rate"
    return starting_state({curve: frame.assign(rate=frame[column]) for curve, frame in second_order.items()})


def derive_first_order(table: Table, rates: Curves, factors: Factors, inputs: Inputs, number: int = 0) -> Derivation:
    by_curve = split_curves(factors.table.assign(age=0))
    loaded = {
        curve: frame.assign(rate=load_rates(frame["rate"].to_numpy(), Decimal(str(by_curve[curve]["factor"].iloc[0]))))
        for curve, frame in rates.items()
    }
    derivation = Derivation(loaded, number, keeps_history=not inputs.is_trial)
    start_from = table.loading.variants[0].start_from if table.loading else None
    unloaded, derivation.meanings = inputs.meanings_of(Need(start_from)) if start_from else inputs.meanings, Meanings()
    for curve in loaded:
        meaning = derivation.meanings[curve] = replace(
            unloaded.of(curve), safe_side=by_curve[curve]["direction"].iloc[0]
        )
        derivation.doubts += disagreements(unloaded.of(curve), THE_TABLE, meaning, Message("its first order"))
    derivation.note("loading", loaded, factors.record)
    derivation.apply(table.first_order, inputs)
    derivation.round(table.decimals)
    return derivation


def derive_table(
    table: Table, start: Curves, inputs: Inputs, parents: Sequence[Table] = ()
) -> tuple[Curves, Curves | None]:
    """Second and first order in one go, for trying other parameters. `parents` lead from the experience to it."""
    derivation, inputs = Derivation(start, keeps_history=False), replace(inputs, is_trial=True)
    derivation.apply(table.second_order, inputs)
    second_order = round_second_order(derivation, table)
    if table.loading is None:
        return second_order, None
    inputs = replace(
        inputs, earlier_steps=[*inputs.earlier_steps, *derivation.records], meanings=derivation.meanings or Meanings()
    )
    rates = rates_to_load(table, second_order, inputs)
    factors = compute_factors(table.loading, rates, inputs, lambda: redraws([*parents, table], inputs))
    return second_order, derive_first_order(table, rates, factors, inputs).table


def both_orders(second_order: pd.DataFrame, first_order: pd.DataFrame | None, on: list[str]) -> pd.DataFrame:
    """One row for each cell of either order."""
    second = second_order[[*on, "rate", "origin"]].rename(columns={"rate": "second_order"})
    if first_order is None:
        return second.assign(first_order=float("nan"))
    first = first_order[[*on, "rate", "origin"]].rename(columns={"rate": "first_order", "origin": "later_origin"})
    both = second.merge(first, on=on, how="outer")
    return both.assign(origin=both["origin"].fillna(both["later_origin"])).drop(columns="later_origin")
