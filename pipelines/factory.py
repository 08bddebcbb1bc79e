"""Stages as Dagster assets, with their checks."""

from collections.abc import Iterator
from datetime import timedelta

import dagster as dg

from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.pipelines.metadata import code_version_of, key_of
from tafelwerk.pipelines.release_view import further_check_specs
from tafelwerk.pipelines.run import Run
from tafelwerk.pipelines.steps import AssetStep, StepEvent
from tafelwerk.pipelines.years import YEAR_TAG, YEARS, release_year, year_tags
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh

__all__ = ["YEARS", "YEAR_TAG", "CodeVersions", "Run", "asset_key", "define_asset", "release_year", "year_tags"]


class CodeVersions(Fingerprints):
    """A study whose files are missing still loads; the run then says what is wrong."""

    def input_hashes(self, stage: Stage) -> dict[str, str]:
        try:
            return stage.input_hashes()
        except TafelwerkError:
            return {}


def asset_key(stage: Stage) -> dg.AssetKey:
    return key_of(stage.key)


def define_asset(
    stage: Stage, code_versions: CodeVersions, by_year: bool = True, position: int = 0
) -> dg.AssetsDefinition:
    """The assets of a study with a `refresh` are partitioned by release year, unless `by_year` is off.

    Of the assets that are ready, Dagster takes the one with the lowest `position` first.
    """
    key, study = asset_key(stage), stage.study
    checks = [
        dg.AssetCheckSpec(each.name, asset=key, description=each.description, blocking=each.blocking)
        for each in stage.checks()
    ]
    freshness = None
    if isinstance(stage, Release):
        checks += further_check_specs(study, key)
        days = timedelta((study.refresh or Refresh()).fresh_days)
        freshness = dg.FreshnessPolicy.time_window(days, days * 0.95)

    @dg.asset(
        key=key,
        deps=list(map(asset_key, stage.upstream)),
        # A node of the graph shows only the last part of its key, but also its description and its kinds.
        description=f"{stage.owner or study.name}: {stage.description}",
        group_name=study.name,
        kinds={"duckdb", stage.owner or study.name},
        pool=study.name,
        op_tags={"dagster/priority": str(-position)},
        # Dagster marks only the edited asset stale. The fingerprint covers all upstream, so the later ones show too.
        code_version=code_version_of(code_versions[stage]),
        required_resource_keys={"run"},
        check_specs=checks,
        output_required=False,
        partitions_def=YEARS if study.refresh and by_year else None,
        freshness_policy=freshness,
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[StepEvent]:
        run: Run = context.resources.run
        partition = context.run.tags.get("dagster/partition") if study.refresh and by_year else None
        yield from AssetStep(context, run, run.stage_for(stage, release_year(context)), partition).events()

    return materialise
