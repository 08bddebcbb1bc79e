"""What the workspace keeps of a release under records/. It names companies, so it is never published."""

from typing_extensions import TypedDict

from tafelwerk.recipe.records import StepRecord
from tafelwerk.recipe.reports import ReportCounts


class PrivateDetails(TypedDict, total=False):
    """What one stage knows beyond its part of the lineage."""

    set_aside: dict[str, list[str]]
    """Of a source's files: by column, the values of rows that were read but not staged."""
    deliveries: list[str]
    """Of a source's files: what the cells go by in their column `file`; the files, or the companies."""
    has_twins: bool
    """Of records: whether two files hold the same contracts."""
    reports: dict[str, list[ReportCounts]]
    """Of records with report dates, by event."""
    companies: list[str]
    """Of a pool: their names."""
    exposure_by_company: dict[str, float]
    maps: list[str]
    """Of a pool: the names of the files that give codes their meanings."""
    fewest: float | None
    """Of a pool with amounts: the smallest count behind one."""
    loading: StepRecord | None
    """Of another study's table: the record of its loading."""
    pools_early_durations: bool
    """Of raw rates: whether the first policy years are added to the later ones."""
    weighted_sums: dict[str, float]
    """Of an experience by amount: by sex, the mean sum with each weighted by itself."""
    has_fits: bool
    """Of a table's stage: whether a step in it graduates."""
    objection: str | None
    """Of a held release: why the run's acceptance was not used."""


class KeptPool(TypedDict):
    """A pool's cells, kept for a rebuild."""

    sha256: str
    """Of their file, and also its name."""
    private: dict[str, PrivateDetails]
    """By the name of each of the pool's stages."""


class PrivateRecord(TypedDict, total=False):
    """The record of one release. It is empty where a release was passed on without it."""

    format: int
    fingerprint: str
    """That of the release. A record with another belongs to a candidate that was replaced."""
    path: str
    """Where the study file was."""
    study: str
    """Its text, with nothing withheld."""
    inputs: dict[str, dict[str, str]]
    """By source, the hashes of its files under their real names."""
    sources: dict[str, PrivateDetails]
    kept: dict[str, KeptPool]
    """By source."""
    withdrawn: list[str]
    """The releases of this study, and of those that it reads, that were withdrawn by then."""
    derived: str
    """When."""
