"""An outline as a Dagster asset, its checks inline. This needs Dagster, but nothing that computes."""

from collections.abc import Callable, Collection, Iterator
from datetime import timedelta
from typing import Any

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from tafelwerk.assets.outline import Outcome, Outline
from tafelwerk.recipe.errors import TafelwerkError

YEAR_TAG, DATA_VERSION = "tafelwerk/year", "dagster/data_version"
YEARS = dg.TimeWindowPartitionsDefinition(start="1990", fmt="%Y", cron_schedule="0 0 1 1 *", end_offset=2)
"""Release years, up to the next. All studies share them, so that one job can span several."""


def key_of(key: str) -> dg.AssetKey:
    return dg.AssetKey(key.split("/"))


def year_tags(year: int) -> dict[str, str]:
    return {YEAR_TAG: str(year)}


def asset_of(
    outline: Outline, outcome_of: Callable[[dg.AssetExecutionContext], Outcome], by_year: bool, priority: int = 0
) -> dg.AssetsDefinition:
    """Of the assets that are ready, Dagster takes the one with the highest `priority` first."""
    key, days, is_release = key_of(outline.key), timedelta(outline.fresh_days), not outline.owner

    # Dagster marks only the edited asset stale. The fingerprint covers everything upstream, so the later ones show too.
    @dg.asset(
        key=key,
        deps=list(map(key_of, outline.upstream)),
        # A node of the graph shows only the last part of its key, but also its description and its kinds.
        description=f"{outline.owner or outline.study}: {outline.description}",
        group_name=outline.study,
        kinds={"duckdb", outline.owner or outline.study},
        pool=outline.study,
        op_tags={"dagster/priority": str(priority)} if priority else None,
        code_version=outline.fingerprint[:16],
        required_resource_keys={"run"},
        check_specs=[
            dg.AssetCheckSpec(name, asset=key, description=description, blocking=blocking)
            for name, description, blocking in outline.checks
        ],
        output_required=False,
        partitions_def=YEARS if outline.has_refresh and by_year else None,
        freshness_policy=dg.FreshnessPolicy.time_window(days, days * 0.95) if is_release else None,
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        try:
            outcome = outcome_of(context)
        except TafelwerkError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        version = dg.DataVersion(outcome.fingerprint)
        if not is_release or _is_news(context, outline, outcome):
            yield dg.MaterializeResult(metadata=_metadata(outcome), data_version=version)
        elif outcome.has_passed:
            # Without an output Dagster would skip the studies downstream. This one is not logged as a materialisation.
            silent = {SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True, **_report_path(outcome)}
            yield dg.MaterializeResult(metadata=silent, data_version=version)
        yield from map(_check_result, outcome.checks)

    return materialise


def job_of(
    name: str, assets: list[dg.AssetsDefinition], run: object, without: Collection[str] = ()
) -> dg.JobDefinition:
    """The assets `without` are known to the job, but not run."""
    job = dg.define_asset_job(name, [each.key for each in assets if each.key.to_user_string() not in without])
    definitions = dg.Definitions(assets=assets, jobs=[job], resources={"run": run}, executor=dg.in_process_executor)
    return definitions.resolve_job_def(name)


def _is_news(context: dg.AssetExecutionContext, outline: Outline, outcome: Outcome) -> bool:
    """A materialisation restarts the freshness clock, so it stands only for a release that is new to Dagster."""
    if not outcome.has_passed or outcome.is_candidate:
        return False
    partition = context.partition_key if context.has_partition_key else None
    return outcome.is_new or not is_on_record(context.instance, outline.key, outcome.fingerprint, partition)


def is_on_record(instance: dg.DagsterInstance, key: str, fingerprint: str, partition: str | None) -> bool:
    """Whether the last materialisation that Dagster knows of is of this very version."""
    wanted = dg.AssetRecordsFilter(key_of(key), asset_partitions=[partition] if partition else None)
    known = [each.asset_materialization for each in instance.fetch_materializations(wanted, limit=1).records]
    return any(each and (each.tags or {}).get(DATA_VERSION) == fingerprint for each in known)


def _check_result(result: dict[str, Any]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=result["check"],
        passed=result["passed"],
        severity=dg.AssetCheckSeverity.ERROR if result["blocking"] else dg.AssetCheckSeverity.WARN,
        description=result["message"] or result["observed"],
        metadata={
            "rows_examined": result["rows_examined"],
            "expectations": dg.MetadataValue.json(result["expectations"]),
        },
    )


def _report_path(outcome: Outcome) -> dict[str, Any]:
    return {"report": dg.MetadataValue.path(outcome.report)} if outcome.report else {}


def _metadata(outcome: Outcome) -> dict[str, Any]:
    plots = {
        "plot" if number == 0 else f"plot_{name}": dg.MetadataValue.md(f"![{name}]({image})")
        for number, (name, image) in enumerate(outcome.plots.items())
    }
    return {
        **_report_path(outcome),
        "dagster/row_count": outcome.rows,
        "dagster/column_schema": dg.TableSchema([dg.TableColumn(*column) for column in outcome.columns]),
        "dagster/table_name": outcome.table,
        "duckdb_file": dg.MetadataValue.path(outcome.database),
        "parameters": dg.MetadataValue.json(outcome.parameters),
        **plots,
    }
