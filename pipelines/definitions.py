"""Dagster definitions for a set of studies."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg

from tafelwerk.assets.approving import approve
from tafelwerk.assets.factory import CodeVersions, Run, approval_event, asset_key, define_asset
from tafelwerk.assets.materialising import job_of
from tafelwerk.assets.plan import Plan, distinct_plans
from tafelwerk.assets.session import Session
from tafelwerk.assets.stage import Stage
from tafelwerk.pipelines.refreshing import delivery_sensor, study_schedule
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import bundled_studies, load_study
from tafelwerk.release.reading import default_workspace
from tafelwerk.release.workspace import Workspace

STUDIES_VARIABLE = "TAFELWERK_STUDIES"


@dg.resource({"accept_drift": dg.Field(str, "", description="Why a release that the drift check holds is right.")})
def run_resource(context: dg.InitResourceContext) -> Iterator[Run]:
    reason = context.resource_config["accept_drift"].strip() or None
    with Session(context.log.info if context.log else print, reason) as session:
        run = Run(session)
        with closing(run.journal):
            yield run


def study_assets(plan: Plan) -> list[dg.AssetsDefinition]:
    code_versions = CodeVersions()
    return [define_asset(stage, code_versions) for stage in plan.stages]


def study_job(plan: Plan) -> Any:
    return dg.define_asset_job(
        plan.study.name,
        [asset_key(stage) for each in plan.with_upstream() for stage in each.stages],
        description=plan.study.title,
    )


def approval_job(plan: Plan) -> dg.JobDefinition:
    name = plan.study.name
    settings = {
        "by": dg.Field(str, description="Who approves. It is put on record as written, and is no login."),
        "reason": dg.Field(str, description="Why the candidate is right."),
        "candidate": dg.Field(str, "", description="As `tafelwerk status` names it; by default the latest."),
    }

    @dg.op(name=f"approve_{name}", config_schema=settings)
    def approve_candidate(context: dg.OpExecutionContext) -> None:
        by, reason, wanted = map(context.op_config.get, ("by", "reason", "candidate"))
        try:
            release = approve(plan.workspace, name, by, reason, context.log.info, wanted or None, plan.file.path)
        except TafelwerkError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        context.log_event(approval_event(release, bool(plan.study.refresh)))

    # The launchpad then asks for just `by` and `reason`.
    mapping = dg.ConfigMapping(lambda given: {"ops": {approve_candidate.name: {"config": given}}}, settings)

    @dg.job(name=f"{name}_approve", description=f"Publishes the candidate of {name}.", config=mapping)
    def job() -> None:
        approve_candidate()

    return job


def job_for(stages: Sequence[Stage], run: Run, by_year: bool) -> dg.JobDefinition:
    """A job of just these stages, under the name of the last one's study."""
    code_versions = CodeVersions()
    return job_of(stages[-1].study.name, [define_asset(stage, code_versions, by_year) for stage in stages], run)


def define(plans: Sequence[Plan]) -> dg.Definitions:
    plans = distinct_plans(each for plan in plans for each in plan.with_upstream())
    jobs = list(map(study_job, plans))
    # One process: it is many times faster for small assets, and a DuckDB file has one writer.
    return dg.Definitions(
        assets=[asset for plan in plans for asset in study_assets(plan)],
        jobs=[*jobs, *(approval_job(plan) for plan in plans if plan.study.approval)],
        schedules=list(map(study_schedule, plans, jobs)),
        sensors=list(map(delivery_sensor, plans, jobs)),
        resources={"run": run_resource},
        executor=dg.in_process_executor,
    )


@dg.definitions
def from_environment() -> dg.Definitions:
    """The studies in TAFELWERK_STUDIES, a JSON list; by default the bundled ones."""
    studies = json.loads(os.environ.get(STUDIES_VARIABLE) or "[]") or bundled_studies()
    workspace = Workspace(Path(default_workspace()).absolute())
    return define([Plan(load_study(study), workspace, date.today().year) for study in studies])
