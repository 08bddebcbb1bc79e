"""Checks that rates are used for what they stand for."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from tafelwerk.assets.suites.expectations import Check, Finding, between, warning
from tafelwerk.assets.suites.sources import SourceTable
from tafelwerk.assets.suites.tables import Rates
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.thresholds import Thresholds

_RUN_OFF = 0.02
"""What the last stretch of reporting may still add to the claims."""
_SURELY_SOME = 10
"""Where so many claims are usual, a cell without any is no chance."""


def _within(doubts: Iterable[Message], allowed: int) -> Finding:
    listed = pd.DataFrame({"doubt": list(dict.fromkeys(doubts))})
    return Finding(listed.assign(count=len(listed)), [between("count", highest=allowed)], lambda row: row.doubt)


@warning
def meanings_agree(doubts: Iterable[Message]) -> Finding:
    """Rates meet only rates and events of the same kind, definition of age, years and safe side."""
    return _within(doubts, 0)


def agreement(thresholds: Thresholds, doubts_of: Callable[[Any], Iterable[Message]]) -> Check:
    """That check, for a stage whose subject holds the doubts. It blocks where the study sets its threshold."""
    allowed = thresholds.disagreements
    return meanings_agree.but(
        blocking=allowed is not None, examine=lambda subject: _within(doubts_of(subject), allowed or 0)
    )


@warning
def trend_sign(source: SourceTable) -> Finding:
    """A trend whose sign is not declared lets the rates fall at most ages."""
    trend = source.store.read(source.table)["trend"]
    return Finding(
        pd.DataFrame({"rising": [(trend < 0).sum()], "excess": [(trend < 0).sum() - (trend > 0).sum()]}),
        [between("excess", highest=0)],
        lambda row: Message(
            "the rates would rise from year to year at {count} of {cells} ages", count=row.rising, cells=len(trend)
        ),
        Message(
            "If the file writes falling rates with a minus, declare `improvement: negative`; "
            "if not, `improvement: positive`"
        ),
    )


@warning
def triangle_as_meant(source: SourceTable) -> Finding:
    """A triangle counts the claims of each lag alone, in years, and from the first lag on."""
    cells = source.store.read(source.table).groupby(["year", "report_lag"], as_index=False)[["events"]].sum()
    moves, first = cells.groupby("year")["events"].diff().dropna(), cells.groupby("year").first()
    doubts = []
    if len(moves) > 1 and (moves >= 0).all():
        doubts.append(Message("no year's claims ever fall from one lag to the next, as if they were cumulated"))
    if cells["report_lag"].max() > cells["year"].max() - cells["year"].min() + 10:
        doubts.append(Message("the lags reach {lag}, as if they were months", lag=cells["report_lag"].max()))
    usual = first["events"][first["report_lag"] == first["report_lag"].min()].median()
    for year in first.index[(first["report_lag"] > first["report_lag"].min()) & (usual >= _SURELY_SOME)][:1]:
        doubts.append(Message("the first lags of {year} are missing, and count as no claims", year=str(year)))
    remedy = Message("Correct the file, or say that it is right with `cumulated: true` or `cumulated: false`")
    return replace(_within(doubts, 0), remedy=remedy)


@warning
def run_off_seen(rates: Rates) -> Finding:
    """The claims are followed until their reports have all but ceased."""
    estimates = [use["fitted"] for step in rates.steps if step["step"] == "late_claims" for use in step["curves"]]
    developments = [each["last_development"] for each in estimates if "last_development" in each]
    # Without a development to show, anything may still come.
    still_coming = [1.0 if each is None else each - 1 for each in developments]
    return Finding(
        pd.DataFrame({"still_coming": [max(still_coming, default=0.0)]}),
        [between("still_coming", highest=_RUN_OFF)],
        lambda row: Message("reports are still coming in for the oldest claims, so the late claims are too few"),
        Message("Deliver the claims of earlier years too, or give `late_claims` a `factor`"),
    )
