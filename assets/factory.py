"""Stages as Dagster assets that build them."""

from datetime import date

import dagster as dg

from tafelwerk.assets.materialising import DATA_VERSION, YEAR_TAG, YEARS, asset_of, key_of, year_tags
from tafelwerk.assets.outline import Outcome
from tafelwerk.assets.run import CodeVersions, Run, outline_of
from tafelwerk.assets.stage import Stage
from tafelwerk.release.reading import Published

__all__ = [
    "YEARS",
    "YEAR_TAG",
    "CodeVersions",
    "Run",
    "approval_event",
    "asset_key",
    "define_asset",
    "release_year",
    "year_tags",
]


def asset_key(stage: Stage) -> dg.AssetKey:
    return key_of(stage.key)


def release_year(context: dg.AssetExecutionContext) -> int:
    tags = context.run.tags
    return int(tags.get("dagster/partition") or tags.get(YEAR_TAG) or date.today().year)


def define_asset(stage: Stage, code_versions: CodeVersions, by_year: bool = True) -> dg.AssetsDefinition:
    """The assets of a study with a `refresh` are partitioned by release year, unless `by_year` is off."""

    def build(context: dg.AssetExecutionContext) -> Outcome:
        run: Run = context.resources.run
        return run.materialise(run.stage_for(stage, release_year(context)), context.run.run_id)

    return asset_of(outline_of(stage, code_versions), build, by_year)


def approval_event(release: Published, by_year: bool) -> dg.AssetMaterialization:
    """An approval publishes outside the release asset, but counts as its materialisation."""
    lineage, year = release.lineage, str(release.lineage["year"])
    return dg.AssetMaterialization(
        [lineage["study"], "release"],
        partition=year if by_year and YEARS.has_partition_key(year) else None,
        metadata={"report": dg.MetadataValue.path(release.folder / "report.html"), **lineage["approval"]},
        tags={DATA_VERSION: lineage["fingerprint"]},
    )
