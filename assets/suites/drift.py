"""How far a release has moved from the one before."""

from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, holding, private
from tafelwerk.assets.suites.naming import name_cell
from tafelwerk.assets.suites.unpublished import Movement, Unpublished
from tafelwerk.recipe.curves import CELL
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.refresh import Drift
from tafelwerk.release.changes import rate_changes, summarise
from tafelwerk.release.lineage import CompanyChanges, DriftRecord
from tafelwerk.release.private import PrivateDetails
from tafelwerk.release.reading import Published

WAY_TO_ACCEPT = Message("If that is right, accept it: --accept-drift REASON, or `accept_drift` in the UI's run config")
_ORDERS = {"second_order": Message("second order"), "first_order": Message("first order")}
_KEYS = ("table_name", "order", *CELL, "source", "company")


def _companies(sources: dict[str, PrivateDetails]) -> dict[tuple[str, str], float]:
    """A lone file is no company: it may be renamed from year to year."""
    return {
        (source, company.lower() if len(companies) > 1 else ""): exposure
        for source, details in sources.items()
        if (companies := details.get("exposure_by_company"))
        for company, exposure in companies.items()
    }


def _row(message: Message, excess: float, **keys: object) -> dict[str, object]:
    return {"says": str(message), "excess": excess, "message": message, **keys}


def _findings(rows: list[dict[str, object]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["says", "excess", "message", *_KEYS])


def _rate_moved(cell: Any, limit: float) -> dict[str, object]:
    place = Message("{table}, {order}, {cell}", table=cell.table_name, order=_ORDERS[cell.order], cell=name_cell(cell))
    if np.isnan(cell.new):
        message = Message("{rate} is gone", rate=place)
    else:
        message = Message(
            "{rate} goes from {old:.6g} to {new:.6g} ({change:+.1%})",
            rate=place,
            old=cell.old,
            new=cell.new,
            change=cell.change,
        )
    return _row(message, abs(cell.change) - limit, **{key: getattr(cell, key, None) for key in _KEYS})


def measure(
    previous: Published | None,
    rates: pd.DataFrame,
    sources: dict[str, PrivateDetails],
    limits: Drift,
    reason: str | None,
) -> Movement:
    if previous is None:
        return Movement(None, _findings([]), None)
    changes = rate_changes(previous.frame("rates"), rates)
    rows = []
    for _, cells in changes.dropna(subset="change").groupby(["table_name", "order"]):
        cell = next(cells.loc[[cells["change"].abs().idxmax()]].itertuples())
        rows.append(_rate_moved(cell, limits.rates))
    before, now = _companies(previous.private.get("sources", {})), _companies(sources)
    missing = [key for key in before if key not in now and key[1]]
    for source, name in missing:
        message = Message("company '{company}' is missing from {source}", company=name, source=source)
        rows.append(_row(message, len(missing) - limits.missing_companies, source=source, company=name))
    moves = {key: now[key] / before[key] - 1 for key in before if key in now and before[key] > 0}
    for (source, name), move in moves.items():
        whose = Message("company '{company}' in {source}", company=name, source=source) if name else source
        message = Message("the exposure of {whose} changes by {change:+.1%}", whose=whose, change=move)
        rows.append(_row(message, abs(move) - limits.exposure, source=source, company=name or None))
    findings = _findings(rows)
    exceeded = bool((findings["excess"] > 1e-12).any())
    companies: CompanyChanges = {
        "missing": len(missing),
        "new": sum(key not in before for key in now if key[1]),
        "largest_exposure_change": max(moves.values(), key=abs, default=None),
    }
    record: DriftRecord = {
        "previous": previous.version,
        "limits": limits.model_dump(),
        "rates": summarise(changes),
        "companies": companies if before else None,
        "exceeded": exceeded,
        "accepted": reason if exceeded else None,
    }
    return Movement(previous.version, findings, record, reason if exceeded else None)


@private
@holding
@check
def drift(candidate: Unpublished) -> Finding:
    """Rates, companies and their exposure stay near those of the previous release, or someone has accepted why not."""
    movement = candidate.movement
    verdict = (
        Message("against {version}", version=movement.previous)
        if movement.previous
        else Message("there is no earlier release")
    )
    return Finding(
        movement.findings,
        [] if movement.accepted else [between("excess", highest=1e-12)],
        lambda row: getattr(row, "message", row.says),
        WAY_TO_ACCEPT if candidate.is_held_by_drift else "",
        Message("{found}; accepted: {reason}", found=verdict, reason=movement.accepted)
        if movement.accepted
        else verdict,
        keys=_KEYS,
    )


@private
@check
def near_later_release(candidate: Unpublished) -> Finding:
    """A backfill that has no earlier release to be compared with stays near the next one."""
    later = candidate.to_later
    return Finding(
        later.findings if later else _findings([]),
        [between("excess", highest=1e-12)],
        lambda row: getattr(row, "message", row.says),
        Message("Look at this backfill: consumers get it if the later releases are withdrawn"),
        Message("against {version}", version=later.previous) if later else "",
        keys=_KEYS,
    )
