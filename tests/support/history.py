"""What Dagster has on record, and runs as the UI would launch them."""

import dagster as dg

from support.studies import plan_of
from tafelwerk.pipelines.definitions import define
from tafelwerk.pipelines.instance import open_instance
from tafelwerk.release.workspace import Workspace

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_statuses(folder):
    with open_instance(Workspace(folder / "workspace")) as instance:
        return [run.status.value for run in instance.get_runs(ascending=True)]


def launch(instance, study, workspace, job=None, config=None, only=None, **options):
    """The definitions are loaded anew, as they are for each run from the UI."""
    plan = plan_of(study, workspace)
    selection = only and [dg.AssetKey([plan.study.name, *only.split("/")])]
    settings = QUIET | {"resources": {"run": {"config": config or {}}}}
    job = define([plan]).resolve_job_def(job or plan.study.name)
    return job.execute_in_process(settings, instance, raise_on_error=False, asset_selection=selection, **options)


def failure_of(result):
    """As the run's page shows it."""
    return "\n".join(each.step_failure_data.user_failure_data.description for each in result.get_step_failure_events())


def last_materialisation(instance, key="test/release"):
    event = instance.get_latest_materialization_event(dg.AssetKey(key.split("/")))
    return event and event.asset_materialization


def last_observation(instance, key="test/release"):
    return instance.fetch_observations(dg.AssetKey(key.split("/")), limit=1).records[0].asset_observation


def shown(event):
    return {name: each.value for name, each in event.metadata.items()}


def last_check(instance, name, key="test/release"):
    """Its evaluation; None if its last run did not get to it."""
    record = instance.get_latest_asset_check_evaluation_record(dg.AssetCheckKey(dg.AssetKey(key.split("/")), name))
    return record.evaluation if record and record.status.value != "PLANNED" else None


def red_assets(instance):
    """Those whose last run failed before it had materialised them."""
    return {
        entry.asset_key.to_user_string()
        for entry in (record.asset_entry for record in instance.get_asset_records())
        if instance.get_run_by_id(entry.last_run_id).is_failure
        and not (entry.last_materialization and entry.last_materialization.run_id == entry.last_run_id)
    }
