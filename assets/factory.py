"""Stages as Dagster assets, their checks inline."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.session import Session, failures
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import Details
from tafelwerk.assets.suites.drift import HOW_TO_ACCEPT
from tafelwerk.recipe.catalogue import describe
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.release.files import plain_data
from tafelwerk.release.journal import Journal
from tafelwerk.release.plots import data_uri
from tafelwerk.release.reading import Published

YEAR_TAG, DATA_VERSION = "tafelwerk/year", "dagster/data_version"
YEARS = dg.TimeWindowPartitionsDefinition(start="1990", fmt="%Y", cron_schedule="0 0 1 1 *", end_offset=2)
"""Release years, up to the next. All studies share them, so that one job can span several."""
_LARGEST_METADATA = 200_000


@dataclass
class Run:
    """The resource that the assets of one run share."""

    session: Session
    on_start: Callable[[Stage], None] = lambda stage: None
    errors: list[TafelwerkError] = field(default_factory=list)
    results: dict[str, Details] = field(default_factory=dict)
    journal: Journal = field(default_factory=Journal)
    _plans: dict[tuple[str, int], Plan] = field(default_factory=dict)

    def stage_for(self, defined: Stage, year: int) -> Stage:
        """The same stage of the same study for another release year."""
        context = defined.context
        if year == context.year:
            return defined
        if (key := (context.study.name, year)) not in self._plans:
            self._plans[key] = Plan(context.file, context.workspace, year)
        return next(stage for stage in self._plans[key].stages if stage.id == defined.id)


class CodeVersions(Fingerprints):
    """A study whose files are missing still loads; the run then says what is wrong."""

    def input_hashes(self, stage: Stage) -> dict[str, str]:
        try:
            return stage.input_hashes()
        except TafelwerkError:
            return {}


def asset_key(stage: Stage) -> dg.AssetKey:
    return dg.AssetKey(stage.key.split("/"))


def release_year(context: dg.AssetExecutionContext) -> int:
    tags = context.run.tags
    return int(tags.get("dagster/partition") or tags.get(YEAR_TAG) or date.today().year)


def year_tags(year: int) -> dict[str, str]:
    return {YEAR_TAG: str(year)}


def define_asset(stage: Stage, code_versions: CodeVersions, by_year: bool = True) -> dg.AssetsDefinition:
    """The assets of a study with a `refresh` are partitioned by release year, unless `by_year` is off."""
    key, days = asset_key(stage), (stage.study.refresh or Refresh()).fresh_days
    freshness = dg.FreshnessPolicy.time_window(timedelta(days), timedelta(days) * 0.95)

    # Dagster marks only the edited asset stale. The fingerprint covers everything upstream, so the later ones show too.
    @dg.asset(
        key=key,
        deps=[asset_key(each) for each in stage.upstream],
        # A node of the graph shows only the last part of its key, but also its description and its kinds.
        description=f"{stage.owner or stage.study.name}: {stage.description}",
        group_name=stage.study.name,
        kinds={"duckdb", stage.owner or stage.study.name},
        pool=stage.study.name,
        code_version=code_versions[stage][:16],
        required_resource_keys={"run"},
        check_specs=[
            dg.AssetCheckSpec(each.name, asset=key, description=each.description, blocking=each.blocking)
            for each in stage.checks()
        ],
        output_required=False,
        partitions_def=YEARS if stage.study.refresh and by_year else None,
        freshness_policy=freshness if isinstance(stage, Release) else None,
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        run: Run = context.resources.run
        current = run.stage_for(stage, release_year(context))
        run.on_start(current)
        run.journal.begin(current.context.workspace, stage.study.name, current.context.file.path, context.run.run_id)
        try:
            details = run.results[stage.key] = run.session.materialise(current)
        except TafelwerkError as error:
            run.errors.append(error)
            run.journal.end(stage.study.name, "failed", str(error))
            raise dg.Failure(str(error), allow_retries=False) from None
        except BaseException as error:
            run.journal.end(stage.study.name, "failed", f"{stage.key}: {error or 'interrupted'}")
            raise
        if outcome := _outcome(current, details):
            run.journal.end(stage.study.name, *outcome)
        fingerprint = run.session.store(current.context).states[stage.id][0]
        if not isinstance(stage, Release) or _is_news(context, current, details, fingerprint):
            yield dg.MaterializeResult(metadata=_metadata(current, details), data_version=dg.DataVersion(fingerprint))
        elif not failures(stage, details):
            # Without an output Dagster would skip the studies downstream. This one is not logged as a materialisation.
            silent = {SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True, **_report_path(details)}
            yield dg.MaterializeResult(metadata=silent, data_version=dg.DataVersion(fingerprint))
        yield from map(_check_result, details.checks)

    return materialise


def _outcome(stage: Stage, details: Details) -> tuple[str, str] | None:
    """How the study's run has ended, if this stage ends it."""
    if failed := failures(stage, details):
        return "held" if all(HOW_TO_ACCEPT in each for each in failed) else "failed", "\n".join(failed)
    if not isinstance(stage, Release):
        return None
    record = details.record
    return "candidate" if record["is_candidate"] else "published" if record["is_new"] else "unchanged", record[
        "version"
    ]


def _is_news(context: dg.AssetExecutionContext, stage: Stage, details: Details, fingerprint: str) -> bool:
    """A materialisation restarts the freshness clock, so it stands only for a release that is new to Dagster."""
    if failures(stage, details) or details.record["is_candidate"]:
        return False
    partition = context.partition_key if context.has_partition_key else None
    return details.record["is_new"] or not is_on_record(context.instance, stage, fingerprint, partition)


def is_on_record(instance: dg.DagsterInstance, stage: Stage, fingerprint: str, partition: str | None) -> bool:
    """Whether the last materialisation that Dagster knows of is of this very version."""
    wanted = dg.AssetRecordsFilter(asset_key(stage), asset_partitions=[partition] if partition else None)
    known = [each.asset_materialization for each in instance.fetch_materializations(wanted, limit=1).records]
    return any(each and (each.tags or {}).get(DATA_VERSION) == fingerprint for each in known)


def approval_event(release: Published, by_year: bool) -> dg.AssetMaterialization:
    """An approval publishes outside the release asset, but counts as its materialisation."""
    lineage, year = release.lineage, str(release.lineage["year"])
    return dg.AssetMaterialization(
        [lineage["study"], "release"],
        partition=year if by_year and YEARS.has_partition_key(year) else None,
        metadata={"report": dg.MetadataValue.path(release.folder / "report.html"), **lineage["approval"]},
        tags={DATA_VERSION: lineage["fingerprint"]},
    )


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


def _report_path(details: Details) -> dict[str, Any]:
    """Only a release has one."""
    if "path" not in details.record:
        return {}
    return {"report": dg.MetadataValue.path(Path(details.record["path"], "report.html"))}


def _metadata(stage: Stage, details: Details) -> dict[str, Any]:
    columns = [dg.TableColumn(name, kind, describe(name).description) for name, kind in details.columns.items()]
    parameters = plain_data(details.record)
    if len(json.dumps(parameters)) > _LARGEST_METADATA:
        parameters = {"declared": plain_data(stage.declared())}
    plots = {
        "plot" if number == 0 else f"plot_{name}": dg.MetadataValue.md(f"![{name}]({data_uri(image)})")
        for number, (name, image) in enumerate(details.charts.items())
    }
    return {
        **_report_path(details),
        "dagster/row_count": details.rows,
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/table_name": stage.table,
        "duckdb_file": dg.MetadataValue.path(stage.context.workspace.reader_copy(stage.study.name)),
        "parameters": dg.MetadataValue.json(parameters),
        **plots,
    }
