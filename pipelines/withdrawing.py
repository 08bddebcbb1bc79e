"""Tell Dagster of a withdrawal, so that the release asset shows what consumers get."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import dagster as dg

from tafelwerk.pipelines.instance import history_of
from tafelwerk.pipelines.metadata import CODE_VERSION, DATA_VERSION, code_version_of, outside_a_run
from tafelwerk.pipelines.release_view import checks_as_published, latest_in, not_overdue, release_metadata, warning
from tafelwerk.pipelines.years import partition_of
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.recipe.study_file import parse_study
from tafelwerk.release import index
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace


def report_withdrawal(workspace: Workspace, study: str, version: str, say: Callable[[str], None]) -> None:
    folder = workspace.releases(study)
    try:
        events = withdrawal_events(folder, version, _refresh_of(folder))
    except TafelwerkError as error:
        say(f"Warning: Dagster's history lacks this withdrawal: {error}")
        return
    with history_of(workspace, say) as instance:
        for event in events:
            instance.report_runless_asset_event(event)


def _refresh_of(folder: Path) -> Refresh | None:
    """As the newest whole release declares it, because the study's own file may be anywhere by now."""
    for version in reversed(index.versions(folder)):
        with suppress(TafelwerkError):
            release = Published(folder / version)
            return parse_study(
                release.private.get("study") or release.path("study.yaml").read_text("utf-8"), "the study"
            ).refresh
    return None


def withdrawal_events(
    folder: Path, version: str, refresh: Refresh | None
) -> list[dg.AssetMaterialization | dg.AssetCheckEvaluation]:
    """A withdrawal rewrites latest.parquet, so it materialises the release that now stands for that year."""
    key, year = dg.AssetKey([folder.name, "release"]), index.version_key(version)[0]
    fallback = index.newest(folder, year)
    standing = Published(folder / fallback) if fallback else None
    fingerprint = standing.lineage["fingerprint"] if standing else "withdrawn"
    outcome = f"Withdrawn {version}: {index.withdrawn(folder)[version]['reason']}"
    results = checks_as_published(standing) if standing else []
    if not latest_in(folder):
        results.append(warning("not_withdrawn", "Every release is withdrawn; publish a corrected one."))
    if refresh:
        results.append(not_overdue(folder, refresh))
    materialisation = dg.AssetMaterialization(
        key,
        description=outcome,
        partition=partition_of(year, bool(refresh)),
        metadata=release_metadata(folder, outcome),
        tags={DATA_VERSION: fingerprint, CODE_VERSION: code_version_of(fingerprint)},
    )
    return [materialisation, *(outside_a_run(key, each) for each in results)]
