"""What Dagster shows of a stage: its table, parameters and plots, and the results of its checks."""

import json
from collections.abc import Mapping

import dagster as dg

from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Details
from tafelwerk.recipe.catalogue import describe
from tafelwerk.release.checks import CheckResult
from tafelwerk.release.files import plain_data
from tafelwerk.report.plots import data_uri

Metadata = dict[str, dg.MetadataValue]
DATA_VERSION, CODE_VERSION = "dagster/data_version", "dagster/code_version"
_LARGEST_PARAMETERS = 200_000


def key_of(key: str) -> dg.AssetKey:
    return dg.AssetKey(key.split("/"))


def code_version_of(fingerprint: str) -> str:
    return fingerprint[:16]


def picture(name: str, image: str) -> dg.MetadataValue:
    return dg.MetadataValue.md(f"![{name}]({data_uri(image)})")


def table_metadata(stage: Stage, details: Details) -> Metadata:
    parameters: Mapping[str, object] = details.record
    if len(json.dumps(parameters)) > _LARGEST_PARAMETERS:
        parameters = {"declared": plain_data(stage.declared())}
    columns = [dg.TableColumn(name, kind, describe(name).description) for name, kind in details.columns.items()]
    plots = {
        "plot" if number == 0 else f"plot_{name}": picture(name, image)
        for number, (name, image) in enumerate(details.charts.items())
    }
    return {
        "dagster/row_count": dg.MetadataValue.int(details.rows),
        "dagster/column_schema": dg.MetadataValue.table_schema(dg.TableSchema(columns)),
        "dagster/table_name": dg.MetadataValue.text(stage.table),
        "duckdb_file": dg.MetadataValue.path(stage.study_year.workspace.reader_copy(stage.study.name)),
        "parameters": dg.MetadataValue.json(parameters),
        **plots,
    }


def check_result(result: CheckResult, further: Mapping[str, dg.MetadataValue] | None = None) -> dg.AssetCheckResult:
    said = result.message or result.observed
    return dg.AssetCheckResult(
        check_name=result.name,
        passed=result.passed,
        severity=dg.AssetCheckSeverity.ERROR if result.blocking else dg.AssetCheckSeverity.WARN,
        description=str(said) if said else None,
        metadata={
            "rows_examined": result.rows_examined,
            "expectations": dg.MetadataValue.json(result.expectations),
            **(further or {}),
        },
    )


def outside_a_run(key: dg.AssetKey, result: dg.AssetCheckResult) -> dg.AssetCheckEvaluation:
    assert result.check_name
    return dg.AssetCheckEvaluation(
        key, result.check_name, result.passed, result.metadata, None, result.severity, result.description
    )
