"""Fail the runs that were killed. Dagster leaves them as started, and they would hold their study's pool for ever."""

import time

import dagster as dg

from tafelwerk.pipelines.years import YEAR_TAG
from tafelwerk.release.journal import is_alive
from tafelwerk.release.workspace import Workspace

_SECONDS_TO_COME_ALIVE = {
    dg.DagsterRunStatus.STARTING: 600,
    dg.DagsterRunStatus.STARTED: 20,
    dg.DagsterRunStatus.CANCELING: 60,
}


def fail_dead_runs(instance: dg.DagsterInstance, workspace: Workspace) -> list[str]:
    """Gives their ids. The instance may have runs of other projects, which are left alone."""
    studies = set(workspace.studies())

    def is_dead(record: dg.RunRecord) -> bool:
        run = record.dagster_run
        is_ours = YEAR_TAG in run.tags or bool(
            {run.job_name, *(key.path[0] for key in run.asset_selection or ())} & studies
        )
        quiet = time.time() - record.update_timestamp.timestamp()
        return is_ours and quiet > _SECONDS_TO_COME_ALIVE[run.status] and not is_alive(workspace, run.run_id)

    def dead() -> list[dg.DagsterRun]:
        records = instance.get_run_records(dg.RunsFilter(statuses=list(_SECONDS_TO_COME_ALIVE)))
        return [record.dagster_run for record in records if is_dead(record)]

    if not dead():
        return []
    time.sleep(2)  # a run gives up its sign of life just before it reports its end
    runs = dead()
    for run in runs:
        instance.report_run_failed(run, "The process of this run is gone.")
    return [run.run_id for run in runs]
