"""Checks that rates are used for what they stand for."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from tafelwerk.assets.suites.expectations import Check, Finding, between, warning
from tafelwerk.assets.suites.sources import SourceTable
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.thresholds import Thresholds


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
