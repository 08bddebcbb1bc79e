"""When a release was published, and whether the next is overdue."""

from datetime import UTC, date, datetime

from tafelwerk.release.reading import Published


def published_on(release: Published) -> date:
    """Without its record under records/, the time of its files is all that there is to go by."""
    approval = release.lineage.get("approval")
    on_record = (approval.get("at") if approval else None) or release.private.get("derived")
    if on_record:
        return datetime.fromisoformat(on_record).date()
    return datetime.fromtimestamp(release.path("lineage.json").stat().st_mtime, UTC).date()


def why_overdue(latest: Published, fresh_days: int) -> str | None:
    days = (datetime.now(UTC).date() - published_on(latest)).days
    if days <= fresh_days:
        return None
    return f"overdue: the latest release is {days} days old, and `fresh_days` is {fresh_days}"
