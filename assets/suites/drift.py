"""How far a release has moved from the one before."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check, holding, private
from tafelwerk.assets.suites.tables import cell_of
from tafelwerk.recipe.refresh import Drift
from tafelwerk.release.changes import rate_changes, summarise
from tafelwerk.release.reading import Published

HOW_TO_ACCEPT = "If that is right, accept it: --accept-drift REASON, or `accept_drift` in the UI's run config"


@dataclass
class Movement:
    previous: str | None
    findings: pd.DataFrame
    """A row for each measure: what it `says`, and its `excess` over the limit."""
    record: dict[str, Any] | None
    """For the lineage; it names no company."""
    accepted: str | None = None


def _companies(sources: dict[str, Any]) -> dict[tuple[str, str], float]:
    """A lone file is no company: it may be renamed from year to year."""
    return {
        (source, company.lower() if len(companies) > 1 else ""): exposure
        for source, details in sources.items()
        if (companies := details.get("exposure_by_company"))
        for company, exposure in companies.items()
    }


def measure(
    previous: Published | None, rates: pd.DataFrame, sources: dict[str, Any], limits: Drift, reason: str | None
) -> Movement:
    if previous is None:
        return Movement(None, pd.DataFrame(columns=["says", "excess"]), None)
    changes = rate_changes(previous.frame("rates"), rates)
    rows = []
    for (table, order), cells in changes.dropna(subset="change").groupby(["table_name", "order"]):
        cell = next(cells.loc[[cells["change"].abs().idxmax()]].itertuples())
        moved = "is gone" if np.isnan(cell.new) else f"goes from {cell.old:.6g} to {cell.new:.6g} ({cell.change:+.1%})"
        rows.append((f"{table}, {order.replace('_', ' ')}, {cell_of(cell)} {moved}", abs(cell.change) - limits.rates))
    before, now = _companies(previous.private.get("sources", {})), _companies(sources)
    missing = [key for key in before if key not in now and key[1]]
    rows += [
        (f"company '{name}' is missing from {source}", len(missing) - limits.missing_companies)
        for source, name in missing
    ]
    moves = {key: now[key] / before[key] - 1 for key in before if key in now and before[key] > 0}
    for (source, name), move in moves.items():
        whose = f"company '{name}' in {source}" if name else source
        rows.append((f"the exposure of {whose} changes by {move:+.1%}", abs(move) - limits.exposure))
    findings = pd.DataFrame(rows, columns=["says", "excess"])
    exceeded = bool((findings["excess"] > 1e-12).any())
    companies = {
        "missing": len(missing),
        "new": sum(key not in before for key in now if key[1]),
        "largest_exposure_change": max(moves.values(), key=abs, default=None),
    }
    record = {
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
def drift(candidate: Any) -> Finding:
    """Rates, companies and their exposure stay near those of the previous release, or someone has accepted why not."""
    movement: Movement = candidate.movement
    verdict = f"against {movement.previous}" if movement.previous else "there is no earlier release"
    return Finding(
        movement.findings,
        [] if movement.accepted else [between("excess", highest=1e-12)],
        lambda row: row.says,
        HOW_TO_ACCEPT if candidate.is_held_by_drift else "",
        f"{verdict}; accepted: {movement.accepted}" if movement.accepted else verdict,
    )
