"""A study's job, and running it in this process."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.stage import Stage
from tafelwerk.pipelines.factory import CodeVersions, asset_key, define_asset
from tafelwerk.pipelines.run import RUN_CONFIG, STUDY_TAG, Run, configured
from tafelwerk.pipelines.years import partition_of, year_tags

_NOT_ON_THE_CONSOLE = {"console": {"config": {"log_level": "CRITICAL"}}}


def assets_of(stages: Sequence[Stage], by_year: bool = True) -> list[dg.AssetsDefinition]:
    code_versions = CodeVersions()
    return [define_asset(stage, code_versions, by_year, position) for position, stage in enumerate(stages)]


def job_stages(plan: Plan) -> list[Stage]:
    """The study's own, after those of the studies that it reads."""
    return [stage for each in plan.with_upstream() for stage in each.stages]


def study_job(plan: Plan) -> Any:
    name, selection = plan.study.name, list(map(asset_key, job_stages(plan)))
    return dg.define_asset_job(name, selection, description=plan.study.title, run_tags={STUDY_TAG: name})


def execute_job(
    plan: Plan, stages: Sequence[Stage], run: Run, config: dict[str, object], instance: dg.DagsterInstance
) -> dg.ExecuteInProcessResult:
    """A run of the study's job for the plan's year, with `stages` selected. `config` is that of the resource `run`."""

    @dg.resource(RUN_CONFIG)
    def this_run(context: dg.InitResourceContext) -> Iterator[Run]:
        with configured(run, context):
            yield run

    # The definitions are this year's, as in the UI, which would otherwise take the assets for stale.
    this_year = date.today().year
    defined = plan if plan.year == this_year else Plan(plan.file, plan.workspace, this_year)
    run.plans |= {(each.study.name, plan.year): each for each in plan.with_upstream()}
    partition = partition_of(plan.year, any(stage.study.refresh for stage in stages))
    with warnings.catch_warnings(action="ignore"):
        definitions = dg.Definitions(
            assets=assets_of(job_stages(defined), by_year=partition is not None),
            jobs=[study_job(defined)],
            resources={"run": this_run},
            executor=dg.in_process_executor,
        )
        return definitions.resolve_job_def(plan.study.name).execute_in_process(
            {"resources": {"run": {"config": config}}, "loggers": _NOT_ON_THE_CONSOLE},
            instance,
            partition,
            raise_on_error=False,
            asset_selection=list(map(asset_key, stages)),
            tags=year_tags(plan.year),
        )


def faults_of(result: dg.ExecuteInProcessResult) -> list[str]:
    """What went wrong in a run other than the data, the study or a check."""
    faults = []
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if failure.error and not failure.user_failure_data:
            cause = failure.error.cause or failure.error
            is_interrupt = "Interrupt" in (cause.cls_name or "")
            faults.append("the run was interrupted" if is_interrupt else cause.to_string().rstrip())
    return list(dict.fromkeys(faults))
