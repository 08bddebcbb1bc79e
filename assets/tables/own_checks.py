"""The checks that steps and results describe."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from tafelwerk.assets.suites import portfolios, tables
from tafelwerk.assets.suites.expectations import Check, Finding, between
from tafelwerk.recipe.limits import FromSuite, Limit, OwnCheck

_IN_SUITES = {
    each.name: each
    for each in (
        tables.tail_shape,
        tables.tail_supported,
        tables.tail_determined,
        portfolios.zillmer_limit,
        portfolios.unisex_reserve_sufficient,
    )
}


def own_checks(described: Iterable[OwnCheck], frame_of: Callable[[Any], pd.DataFrame]) -> list[Check]:
    """Each name once, as first described. `frame_of` takes a stage's table out of what its checks examine."""
    checks: dict[str, Check] = {}
    for each in described:
        checks.setdefault(each.name, _from_suite(each) if isinstance(each, FromSuite) else _from_limit(each, frame_of))
    return list(checks.values())


def _from_suite(named: FromSuite) -> Check:
    check = _IN_SUITES[named.name]
    return check if named.blocking is None else check.but(blocking=named.blocking)


def _from_limit(limit: Limit, frame_of: Callable[[Any], pd.DataFrame]) -> Check:
    def examine(subject: Any) -> Finding:
        return Finding(
            limit.measure(frame_of(subject)),
            [between(limit.column, limit.lowest, limit.highest)],
            limit.offence,
            limit.remedy or "",
        )

    return Check(limit.name, limit.description, examine, limit.blocking)
