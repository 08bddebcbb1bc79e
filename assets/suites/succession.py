"""Checks that a release may follow those before it. Like drift, they hold it until someone accepts why."""

from dataclasses import replace

from tafelwerk.assets.suites.drift import WAY_TO_ACCEPT
from tafelwerk.assets.suites.expectations import Finding, check, holding, none_of
from tafelwerk.assets.suites.unpublished import Unpublished
from tafelwerk.recipe.message import Message


def _held(candidate: Unpublished, offences: list[Message], remedy: Message) -> Finding:
    finding = none_of(offences, Message("{remedy}. {acceptance}", remedy=remedy, acceptance=WAY_TO_ACCEPT))
    if offences and candidate.accepted:
        found = Message("{offences:; }", offences=offences)
        observed = Message("{found}; accepted: {reason}", found=found, reason=candidate.accepted)
        return replace(finding, expectations=[], observed=observed)
    return finding


@holding
@check
def tables_kept(candidate: Unpublished) -> Finding:
    """A release from another study file drops no table from the latest, or someone has accepted why."""
    offences = [
        Message(
            "release {version} came from another study file, and its table '{table}' would be gone",
            version=candidate.movement.previous,
            table=name,
        )
        for name in candidate.foreign_tables
    ]
    return _held(candidate, offences, Message("Give this study a `name` of its own"))


@holding
@check
def not_withdrawn(candidate: Unpublished) -> Finding:
    """The rates are not those of a withdrawn release, or someone has accepted why."""
    offences = [
        Message("these are the rates of release {version}, which was withdrawn", version=version)
        for version in candidate.revived
    ]
    return _held(candidate, offences, Message("Correct the study or its data"))
