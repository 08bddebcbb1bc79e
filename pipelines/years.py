"""Release years as Dagster partitions."""

from datetime import date

import dagster as dg

YEAR_TAG = "tafelwerk/year"
EARLY_YEAR_TAG = "tafelwerk/early_year"
"""East of Berlin a year begins before its partition does. A run of those hours is filed under the old year."""
YEARS = dg.TimeWindowPartitionsDefinition(
    start="1990", fmt="%Y", cron_schedule="0 0 1 1 *", timezone="Europe/Berlin", end_offset=1
)
"""Release years up to this one, which is then the UI's "Latest". All studies share them, so a job can span several."""


def year_tags(year: int) -> dict[str, str]:
    return {YEAR_TAG: str(year)}


def partition_of(year: int, is_partitioned: bool) -> str | None:
    """A year that has not begun has no partition. A command's run for it goes by its tag alone."""
    return str(year) if is_partitioned and YEARS.has_partition_key(str(year)) else None


def release_year(context: dg.AssetExecutionContext) -> int:
    tags = context.run.tags
    return int(tags.get(EARLY_YEAR_TAG) or tags.get("dagster/partition") or tags.get(YEAR_TAG) or date.today().year)
