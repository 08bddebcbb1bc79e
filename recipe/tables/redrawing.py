"""Draw the events anew, and derive the table again from them: what chance does to the whole chain of steps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.estimation import Redraw
from tafelwerk.recipe.meaning import Meanings
from tafelwerk.recipe.scope import rows_by_curve
from tafelwerk.recipe.steps.base import Inputs, Need
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import in_declared_ranges, starting_state


def second_order_of(chain: Sequence[Table], inputs: Inputs) -> Curves:
    """Unrounded. The first table has the experience, and each further one starts from the one before."""
    first = chain[0]
    assert first.experience
    if first.start_from:
        start = inputs.lookup(Need(first.start_from))
    else:
        start = in_declared_ranges(inputs.own_experience(), first.experience)
    derivation = Derivation(starting_state(start, None if first.start_from else "raw"), keeps_history=False)
    derivation.meanings = (
        inputs.meanings_of(Need(first.start_from)) if first.start_from else Meanings.alike(inputs.observed)
    )
    for table in chain:
        derivation.apply(table.second_order, replace(inputs, start=start, earlier_steps=(), is_trial=True))
    return derivation.table


def dispersions(inputs: Inputs) -> dict[Curve, float]:
    """Those that the table's steps have declared or estimated."""
    uses = [use for step in inputs.earlier_steps for use in step.get("curves", ()) if "dispersion" in use["fitted"]]
    found = {Curve(use["sex"], use["duration"]): use["fitted"]["dispersion"] for use in uses}
    return {curve: found.get(curve, found.get(Curve(curve.sex), 1.0)) for curve in inputs.own_experience()}


def _with_events(frame: pd.DataFrame, events: np.ndarray) -> pd.DataFrame:
    exposure = frame["exposure"].to_numpy()
    return frame.assign(events=events, event_count=events, rate=events / np.where(exposure > 0, exposure, np.nan))


def redrawn(inputs: Inputs, dispersion: dict[Curve, float], random: np.random.Generator) -> Inputs:
    """Each cell's events are Poisson about the observed ones, so that no model enters the draw."""

    def draw(events: pd.Series, curve: Curve) -> np.ndarray:
        return dispersion[curve] * random.poisson(events.to_numpy() / dispersion[curve])

    experience, by_year = inputs.own_experience(), inputs.by_year
    if by_year is None:
        return replace(
            inputs,
            experience={
                curve: _with_events(frame, draw(frame["events"], curve)) for curve, frame in experience.items()
            },
        )
    events, drawn = np.zeros(len(by_year)), dict(experience)
    for curve, rows in rows_by_curve(by_year).items():
        events[rows] = draw(by_year["events"].iloc[rows], curve)
        by_age = pd.Series(events[rows]).groupby(by_year["age"].to_numpy()[rows]).sum()
        drawn[curve] = _with_events(
            experience[curve], by_age.reindex(experience[curve].index, fill_value=0.0).to_numpy()
        )
    return replace(inputs, experience=drawn, by_year=by_year.assign(events=events))


def redraws(chain: Sequence[Table], inputs: Inputs, seed: int = 1) -> Iterator[Redraw]:
    """Without end. `inputs` are those after the table's steps."""
    random, dispersion = np.random.default_rng(seed), dispersions(inputs)
    while True:
        own = redrawn(inputs, dispersion, random)
        try:
            yield Redraw(own.own_experience(), dispersion, second_order_of(chain, own))
        except TafelwerkError as error:
            yield Redraw(own.own_experience(), dispersion, None, str(error).splitlines()[-1])
