"""What Dagster shows of a study's release asset: how the last run ended, and what consumers get."""

import json
from pathlib import Path

import dagster as dg

from tafelwerk.pipelines.metadata import Metadata
from tafelwerk.pipelines.run import Standing
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.recipe.study import Study
from tafelwerk.release import candidates, index
from tafelwerk.release.freshness import why_overdue
from tafelwerk.release.lineage import AcceptanceRecord, Approval
from tafelwerk.release.reading import Published

APPROVED, NOT_OVERDUE = "approved", "not_overdue"
"""These two checks are about the time after a release was checked, so only Dagster has them."""


def further_check_specs(study: Study, key: dg.AssetKey) -> list[dg.AssetCheckSpec]:
    specs = []
    if study.approval:
        specs.append(dg.AssetCheckSpec(APPROVED, asset=key, description="No candidate waits for approval."))
    if study.refresh:
        description = "Consumers have a release that is no older than `fresh_days`."
        specs.append(dg.AssetCheckSpec(NOT_OVERDUE, asset=key, description=description))
    return specs


def further_checks(study: Study, folder: Path, candidate: Published | None) -> list[dg.AssetCheckResult]:
    results = []
    if study.approval:
        results.append(warning(APPROVED, _awaiting(candidate) if candidate else None))
    if study.refresh:
        results.append(not_overdue(folder, study.refresh))
    return results


def not_overdue(folder: Path, refresh: Refresh) -> dg.AssetCheckResult:
    latest = latest_in(folder)
    return warning(NOT_OVERDUE, why_overdue(latest, refresh.fresh_days) if latest else "No release is in use.")


def warning(name: str, fault: str | None) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name, passed=not fault, description=fault, severity=dg.AssetCheckSeverity.WARN
    )


def checks_as_published(release: Published) -> list[dg.AssetCheckResult]:
    """The results of the release stage's own checks, from the release itself."""
    return [
        dg.AssetCheckResult(
            check_name=each["check"],
            passed=each["passed"],
            severity=dg.AssetCheckSeverity.ERROR if each["blocking"] else dg.AssetCheckSeverity.WARN,
            description=each["message"] or each["observed"],
        )
        for each in json.loads(release.path("checks.json").read_bytes())["checks"]
        if each["asset"] == f"{release.lineage['study']}/release"
    ]


def latest_in(folder: Path) -> Published | None:
    in_use = index.in_use(folder)
    return Published(folder / in_use[-1]) if in_use else None


def _awaiting(candidate: Published) -> str:
    return (
        f"Candidate {candidates.label(candidate)} is not published yet. Read {candidate.folder / 'report.html'}, "
        f"then launch the job {candidate.lineage['study']}_approve."
    )


def in_words(standing: Standing) -> str:
    release = standing.release
    if standing.outcome == "candidate":
        return _awaiting(release)
    if standing.outcome == "unchanged":
        return f"Not needed: inputs, study and code are unchanged since {release.version}."
    said = f"Published {release.version}."
    decisions: dict[str, AcceptanceRecord | Approval | None] = {
        "Drift accepted": release.lineage.get("acceptance"),
        "Approved": release.lineage.get("approval"),
    }
    for what, decision in decisions.items():
        if decision:
            said += f" {what} by {decision['by']} at {decision['at']}: {decision['reason']}"
    return said


def release_metadata(folder: Path, outcome: str, subject: Published | None = None) -> Metadata:
    """`latest` and `report` are always what consumers get. `subject` is the release that the event is about."""
    latest = latest_in(folder)
    text, path = dg.MetadataValue.text, dg.MetadataValue.path
    metadata: Metadata = {
        "outcome": text(outcome),
        "latest": text(latest.version if latest else "none"),
        "report": path(latest.folder / "report.html") if latest else text("none"),
    }
    if subject and subject != latest:
        metadata["outcome"] = text(f"{outcome} Consumers get {latest.version if latest else 'no release'}.")
        metadata["report_of_this_run"] = path(subject.folder / "report.html")
    return metadata
