"""A band on every cell of a table, and on a premium, from tables that are derived from redrawn events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import ClassVar

import numpy as np
import pandas as pd

from tafelwerk.recipe.analysis.of_table import GivenTable, OfTable, ReferencePremium
from tafelwerk.recipe.curves import Curves, join_curves, split_curves
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.estimation import Redraw
from tafelwerk.recipe.limits import Limit, OwnCheck
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import Confidence
from tafelwerk.recipe.plots import Band
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.result import Computed, Reported
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.tables.loading import Factors
from tafelwerk.recipe.tables.orders import derive_first_order, rates_to_load
from tafelwerk.recipe.tables.redrawing import redraws
from tafelwerk.recipe.trends import MOST_DRAWN_CELLS, Draws, Seed

_DRAWS_DERIVED = Limit(
    "draws_derived",
    "The table can be derived from nearly all redrawn events, and stays between 0 and 1.",
    column="share",
    highest=0.02,
    offence=lambda row: Message(
        "{count} of {draws} redraws fail or give impossible rates, so the band is too narrow",
        count=row.lost,
        draws=row.draws,
    ),
    remedy=Message("The steps ask too much of these events: smooth more, or use `position`"),
    blocking=False,
    measure=lambda band: pd.DataFrame([band.attrs["draws"]]).eval("share = lost / draws"),
)


class Uncertainty(OfTable):
    """A band on every rate, and on a premium, from deriving the table again from redrawn events."""

    key: ClassVar[str] = "uncertainty"
    heading: ClassVar[str] = "Uncertainty of the rates"
    redraws_events: ClassVar[bool] = True

    draws: Draws = 200
    """How many random draws."""
    confidence: Confidence = 0.9
    """The level of confidence, as 0.95."""
    seed: Seed = 1
    """The seed of the random draws."""
    premium: ReferencePremium | None = None
    """A model contract whose premium is followed too."""

    def bases(self) -> Iterator[tuple[str, str]]:
        if self.premium:
            yield "premium", self.premium.basis

    def checks(self) -> Sequence[OwnCheck]:
        return [_DRAWS_DERIVED]

    @classmethod
    def remarks(cls, result: Reported) -> list[Message]:
        band = Message(
            "The band shows what chance in the events does to the whole derivation. "
            "It leaves out the choice of model, and any error in a reference table or another input."
        )
        if "premium" not in result.found:
            return [band]
        figures = {
            key: result.spell.number(result.found["premium"][key], significant=4)
            for key in ("premium", "lower", "upper")
        }
        premium = Message("The premium is {premium}, within {lower} to {upper}.", **figures)
        return [Message("{band} {premium}", band=band, premium=premium)]

    def compute(self, given: GivenTable) -> Computed:
        inputs = replace(given.inputs(), is_trial=True)
        premium = _premium_of_a_draw(self.premium, given, inputs) if self.premium else None
        draws = redraws(given.chain(), inputs, self.seed)
        frame, found = band(self, given.curves(self.table), draws, premium, given.say)
        frame.attrs["draws"] = {"draws": self.draws, "lost": found["failed_draws"] + found["impossible_draws"]}
        return Computed(frame, Band(split_curves(frame)), found)


def _premium_of_a_draw(reference: ReferencePremium, given: GivenTable, inputs: Inputs) -> Callable[[Curves], float]:
    """The loading is the published one: the band is that of the rates, and not of a new decision."""
    price, table = given.premium(reference), given.chain()[-1]
    if not table.loading:
        return lambda second_order: price((second_order, None))
    factors = Factors(given.loading(), None, {})

    def premium(second_order: Curves) -> float:
        rates = {curve: frame.assign(unrounded=frame["rate"]) for curve, frame in second_order.items()}
        first_order = derive_first_order(table, rates_to_load(table, rates, inputs), factors, inputs)
        return price((second_order, first_order.table))

    return premium


def band(
    declared: Uncertainty,
    table: Curves,
    redraws: Iterator[Redraw],
    premium: Callable[[Curves], float] | None,
    say: Callable[[str], None],
) -> tuple[pd.DataFrame, Figures]:
    """`table` is the published second order."""
    cells = join_curves(table, ["rate"])
    if len(cells) * declared.draws > MOST_DRAWN_CELLS:
        raise StudyError(f"draws × cells is limited to {MOST_DRAWN_CELLS:,}; take fewer draws")
    drawn, premiums, failures, impossible = [], [], [], 0
    for number, draw in enumerate(islice(redraws, declared.draws), 1):
        if number % 50 == 0:
            say(f"  derived {number} of {declared.draws} times")
        if draw.table is None or not set(table) <= set(draw.table):
            failures.append(draw.failure)
            continue
        rates = {curve: draw.table[curve].reindex(frame.index) for curve, frame in table.items()}
        drawn.append(np.concatenate([frame["rate"].to_numpy() for frame in rates.values()]))
        impossible += not ((drawn[-1] >= 0) & (drawn[-1] <= 1)).all()
        if premium:
            premiums.append(
                premium(
                    {curve: frame.assign(rate=frame["rate"].to_numpy().clip(0, 1)) for curve, frame in rates.items()}
                )
            )
    if len(failures) > declared.draws / 2:
        raise DataError(f"the table cannot be derived from {len(failures)} of {declared.draws} redraws: {failures[0]}")
    ends = (1 - declared.confidence) / 2, (1 + declared.confidence) / 2
    lower, upper = np.nanquantile(drawn, ends, axis=0).clip(0, 1)
    found: Figures = {"failed_draws": len(failures), "impossible_draws": impossible}
    if premium:
        found["premium"] = {
            "premium": premium(table),
            **dict(zip(("lower", "upper"), np.quantile(premiums, ends), strict=True)),
        }
    # The published rate is rounded, and a rate that the events do not move must not fall outside its own band.
    frame = cells.assign(lower=np.minimum(lower, cells["rate"]), upper=np.maximum(upper, cells["rate"]))
    return frame if frame["birth_year"].notna().any() else frame.drop(columns="birth_year"), found
