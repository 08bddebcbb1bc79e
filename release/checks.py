"""The result of a check, as stages keep it and a release lists it."""

from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from tafelwerk.recipe.message import Message, StoredMessage

Severity = Literal["warning", "hold", "error"]
"""What a failure does to a release: nothing, hold it until someone accepts why, or stop it."""
Cell = dict[str, str | int | float]
"""The keys of a row that fails, such as its sex and age. It holds none of the row's figures."""

StoredResult = dict[str, Any]
"""The fields of a `CheckResult` in JSON's own types, as this or an earlier version names them. Only it reads them."""

MOST_CELLS = 100
WITHHELD_MESSAGE = Message("The workspace has the details.")
"""What a release says in place of a message that may name a company or a contract."""


class CheckEntry(TypedDict):
    """An entry of checks.json. Releases of version 0.2 lack the keys that are not required."""

    asset: str
    """The stage that was checked, as `study/owner/stage`."""
    check: str
    """The check's name."""
    description: str
    severity: NotRequired[Severity]
    blocking: bool
    passed: bool
    message: str | None
    """In English, as is `observed`."""
    observed: str | None
    cells: NotRequired[list[Cell]]
    message_parts: NotRequired[StoredMessage | None]
    """The message as a template with its values, for another language."""
    observed_parts: NotRequired[StoredMessage | None]
    rows_examined: int
    expectations: list[dict[str, object]]
    """The `type` and the arguments of each, as Great Expectations names them."""


@dataclass(frozen=True)
class CheckResult:
    name: str
    description: str
    severity: Severity
    passed: bool
    message: Message | None
    """What fails and what to do about it; None if the check has passed."""
    observed: Message | None
    """What was measured, whatever the verdict."""
    names_companies: bool
    """If so, a release gives neither the message nor the cells."""
    rows_examined: int
    expectations: list[dict[str, object]]
    cells: list[Cell] = field(default_factory=list)
    """The first `MOST_CELLS` that fail."""

    @property
    def blocking(self) -> bool:
        return self.severity != "warning"

    def stored(self) -> StoredResult:
        """The result in JSON's own types, for the working database."""
        return vars(self) | {"message": _stored(self.message), "observed": _stored(self.observed)}

    @classmethod
    def from_stored(cls, stored: StoredResult) -> "CheckResult":
        if "severity" not in stored:  # as version 0.2 stored it
            stored = dict(stored)
            stored["name"] = stored.pop("check")
            stored["severity"] = "error" if stored.pop("blocking") else "warning"
        messages: StoredResult = {
            key: Message.from_stored(stored[key]) for key in ("message", "observed") if stored[key]
        }
        return cls(**stored | messages)

    def published(self, asset: str) -> CheckEntry:
        """The result as an entry of checks.json."""
        return {
            "asset": asset,
            "check": self.name,
            "description": self.description,
            "severity": self.severity,
            "blocking": self.blocking,
            "passed": self.passed,
            "message": str(self.message) if self.message else None,
            "observed": str(self.observed) if self.observed else None,
            "cells": self.cells,
            "message_parts": _stored(self.message),
            "observed_parts": _stored(self.observed),
            "rows_examined": self.rows_examined,
            "expectations": self.expectations,
        }


def published_message(entry: CheckEntry, key: Literal["message", "observed"] = "message") -> Message:
    """The message of an entry of checks.json. Earlier releases have the English text alone."""
    if entry[key] == str(WITHHELD_MESSAGE):
        return WITHHELD_MESSAGE
    parts = entry.get("message_parts") if key == "message" else entry.get("observed_parts")
    return Message.from_stored(parts or entry[key] or "")


def _stored(message: Message | None) -> StoredMessage | None:
    return message.stored() if message else None
