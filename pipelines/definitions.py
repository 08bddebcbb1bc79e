"""Dagster definitions for a set of studies."""

import json
import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import dagster as dg

from tafelwerk.assets.plan import Plan, distinct_plans
from tafelwerk.assets.stage import Stage
from tafelwerk.pipelines.approving import approval_job
from tafelwerk.pipelines.factory import asset_key
from tafelwerk.pipelines.jobs import assets_of, study_job
from tafelwerk.pipelines.refreshing import delivery_sensor, overdue_sensor, study_schedule
from tafelwerk.pipelines.run import Run, run_resource
from tafelwerk.pipelines.unloadable import stand_in_for
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import bundled_studies, load_study
from tafelwerk.release.reading import default_workspace
from tafelwerk.release.workspace import Workspace

__all__ = ["approval_job", "define", "from_environment", "job_for", "run_resource", "study_assets", "study_job"]

STUDIES_VARIABLE = "TAFELWERK_STUDIES"


def study_assets(plan: Plan) -> list[dg.AssetsDefinition]:
    return assets_of(plan.stages)


def job_for(stages: Sequence[Stage], run: Run, by_year: bool) -> dg.JobDefinition:
    """A job of just these stages, under the name of the last one's study."""
    job = dg.define_asset_job(stages[-1].study.name, list(map(asset_key, stages)))
    definitions = dg.Definitions(
        assets=assets_of(stages, by_year), jobs=[job], resources={"run": run}, executor=dg.in_process_executor
    )
    return definitions.resolve_job_def(job.name)


def define(plans: Sequence[Plan]) -> dg.Definitions:
    plans = distinct_plans(each for plan in plans for each in plan.with_upstream())
    jobs = list(map(study_job, plans))
    # One process: it is many times faster for small assets, and a DuckDB file has one writer.
    return dg.Definitions(
        assets=assets_of([stage for plan in plans for stage in plan.stages]),
        jobs=[*jobs, *(approval_job(plan) for plan in plans if plan.study.approval)],
        schedules=list(map(study_schedule, plans, jobs)),
        sensors=[*map(delivery_sensor, plans, jobs), *(overdue_sensor(plan) for plan in plans if plan.study.refresh)],
        resources={"run": run_resource},
        executor=dg.in_process_executor,
    )


@dg.definitions
def from_environment() -> dg.Definitions:
    """The studies in TAFELWERK_STUDIES, a JSON list; by default the bundled ones. A mistake in one stops no other."""
    workspace = Workspace(Path(default_workspace()).absolute())
    plans: list[Plan] = []
    mistakes: dict[str, TafelwerkError] = {}
    for study in json.loads(os.environ.get(STUDIES_VARIABLE) or "[]") or bundled_studies():
        try:
            plans = distinct_plans([*plans, *Plan(load_study(study), workspace, date.today().year).with_upstream()])
        except TafelwerkError as error:
            mistakes[study] = error
    taken = {plan.study.name for plan in plans}
    return dg.Definitions.merge(define(plans), *(stand_in_for(*each, taken) for each in mistakes.items()))
