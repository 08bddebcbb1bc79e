"""The result of a check, as stages keep it and a release lists it."""

from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["warning", "hold", "error"]
"""What a failure does to a release: nothing, hold it until someone accepts why, or stop it."""


@dataclass(frozen=True)
class CheckResult:
    name: str
    description: str
    severity: Severity
    passed: bool
    message: str | None
    observed: str | None
    """What was measured, whatever the verdict."""
    names_companies: bool
    rows_examined: int
    expectations: list[dict[str, Any]]

    @property
    def blocking(self) -> bool:
        return self.severity != "warning"

    def stored(self) -> dict[str, Any]:
        """For the working database."""
        return dict(vars(self))

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "CheckResult":
        return cls(**stored)

    def published(self, asset: str) -> dict[str, Any]:
        """An entry of checks.json."""
        return {
            "asset": asset,
            "check": self.name,
            "description": self.description,
            "blocking": self.blocking,
            "passed": self.passed,
            "message": self.message,
            "observed": self.observed,
            "rows_examined": self.rows_examined,
            "expectations": self.expectations,
        }
