"""Stages as Dagster assets, their checks inline."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import dagster as dg

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.session import Session, failures
from tafelwerk.assets.stage import Fingerprints, Stage
from tafelwerk.assets.store import Details
from tafelwerk.recipe.catalogue import describe
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.release.files import plain_data
from tafelwerk.release.plots import data_uri

YEAR_TAG = "tafelwerk/year"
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
        try:
            details = run.results[stage.key] = run.session.materialise(current)
        except TafelwerkError as error:
            run.errors.append(error)
            raise dg.Failure(str(error), allow_retries=False) from None
        fingerprint = run.session.store(current.context).states[stage.id][0]
        # A release that a check holds back was not published, so it must not count as fresh.
        if not isinstance(stage, Release) or not failures(stage, details):
            yield dg.MaterializeResult(metadata=_metadata(current, details), data_version=dg.DataVersion(fingerprint))
        yield from map(_check_result, details.checks)

    return materialise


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


def _metadata(stage: Stage, details: Details) -> dict[str, Any]:
    columns = [dg.TableColumn(name, kind, describe(name).description) for name, kind in details.columns.items()]
    parameters = plain_data(details.record)
    if len(json.dumps(parameters)) > _LARGEST_METADATA:
        parameters = {"declared": plain_data(stage.declared())}
    plots = {
        "plot" if number == 0 else f"plot_{name}": dg.MetadataValue.md(f"![{name}]({data_uri(image)})")
        for number, (name, image) in enumerate(details.charts.items())
    }
    report = (
        {"report": dg.MetadataValue.path(Path(details.record["path"], "report.html"))}
        if "path" in details.record
        else {}
    )
    return {
        **report,
        "dagster/row_count": details.rows,
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/table_name": stage.table,
        "duckdb_file": dg.MetadataValue.path(stage.context.workspace.reader_copy(stage.study.name)),
        "parameters": dg.MetadataValue.json(parameters),
        **plots,
    }
