"""Checks that a release may follow those before it. Like drift, they hold it until someone accepts why."""

from dataclasses import replace
from typing import Any

from tafelwerk.assets.suites.drift import HOW_TO_ACCEPT
from tafelwerk.assets.suites.expectations import Finding, check, holding, none_of


def _held(candidate: Any, offences: list[str], remedy: str) -> Finding:
    finding = none_of(offences, f"{remedy}. {HOW_TO_ACCEPT}")
    if offences and candidate.accepted:
        return replace(finding, expectations=[], observed=f"{'; '.join(offences)}; accepted: {candidate.accepted}")
    return finding


@holding
@check
def tables_kept(candidate: Any) -> Finding:
    """A release from another study file drops no table from the latest, or someone has accepted why."""
    offences = [
        f"release {candidate.movement.previous} came from another study file, and its table '{name}' would be gone"
        for name in candidate.foreign_tables
    ]
    return _held(candidate, offences, "Give this study a `name` of its own")


@holding
@check
def not_withdrawn(candidate: Any) -> Finding:
    """The rates are not those of a withdrawn release, or someone has accepted why."""
    offences = [f"these are the rates of release {version}, which was withdrawn" for version in candidate.revived]
    return _held(candidate, offences, "Correct the study or its data")
