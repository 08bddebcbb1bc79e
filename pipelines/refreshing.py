"""What makes a study run by itself: its yearly schedule and the sensor on its deliveries; and what notices if not."""

import json
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import dagster as dg
from typing_extensions import TypedDict

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.sources.staged import Staged
from tafelwerk.pipelines.dead_runs import fail_dead_runs
from tafelwerk.pipelines.metadata import key_of, outside_a_run
from tafelwerk.pipelines.release_view import not_overdue
from tafelwerk.pipelines.settling import SETTLE_TAG
from tafelwerk.pipelines.years import EARLY_YEAR_TAG, partition_of, year_tags
from tafelwerk.recipe.digest import digest
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release import candidates, index
from tafelwerk.release.reading import Published
from tafelwerk.workbench.watching import stamps

_LONGEST_PAUSE = 86_400


class Cursor(TypedDict, total=False):
    """What the sensor on deliveries remembers from tick to tick. It starts empty, and anew when a file changes."""

    state: str
    """A hash of the files' names, sizes and times."""
    since: float
    """When they were first seen so, in seconds since 1970."""
    handled: bool
    """True once these files need no further run."""
    attempts: int
    """How many runs were asked for."""
    asked: float
    """When the last of them was."""
    study: str
    """A hash of the study as it was then."""


def _request(plan: Plan, year: int, key: str | None = None) -> dg.RunRequest:
    """The run waits for files that are still being copied: a tick cannot, and a sensor's run may have been queued."""
    tags = year_tags(year) | {SETTLE_TAG: "true"}
    if not any(each.study.refresh for each in plan.with_upstream()):
        return dg.RunRequest(key, tags=tags)
    if partition := partition_of(year, True):
        return dg.RunRequest(key, tags=tags, partition_key=partition)
    return dg.RunRequest(key, tags=tags | {EARLY_YEAR_TAG: str(year)}, partition_key=str(year - 1))


def study_schedule(plan: Plan, job: Any) -> dg.ScheduleDefinition:
    refresh = plan.study.refresh or Refresh(paused=True)

    def on_tick(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        if context.instance_ref:
            fail_dead_runs(context.instance, plan.workspace)
        return _request(plan, context.scheduled_execution_time.year)

    return dg.ScheduleDefinition(
        name=f"{plan.study.name}_refresh",
        description="Derives the release of the tick's year.",
        job=job,
        cron_schedule=refresh.cron,
        execution_timezone=refresh.timezone,
        execution_fn=on_tick,
        default_status=dg.DefaultScheduleStatus.STOPPED if refresh.paused else dg.DefaultScheduleStatus.RUNNING,
    )


def _readers(plan: Plan) -> list[Staged]:
    return [stage for stage in plan.stages if isinstance(stage, Staged) and not stage.reads()]


def _release_of_these_files(plan: Plan) -> str | None:
    """The release or candidate that was made from the files as they are now."""
    version = index.newest(plan.release.folder, plan.year)
    known = {f"release {version}": Published(plan.release.folder / version)} if version else {}
    known |= {f"candidate {each.version}": each for each in candidates.waiting(plan.workspace, plan.study.name)}
    # With their names, because a file's name can be its company.
    present = {
        stage.owner: {name: found for each in plan.owned[stage.owner] for name, found in each.input_hashes().items()}
        for stage in _readers(plan)
    }
    for name, release in known.items():
        if all(found == release.inputs().get(source) for source, found in present.items()):
            return name
    return None


def watch(
    plan: Plan, cursor: Cursor, now: float, settle_seconds: int, outcome: str = "running"
) -> tuple[Cursor, str | None]:
    """The next cursor, and why no run is due; None if one is. `outcome` is that of the run last asked for.

    A delivery counts as complete when no file's name, size or times have changed for `settle_seconds`, and as handled
    when a run of it has succeeded. A failed run is tried again: at once if the study is edited, else ever more rarely.
    """
    state = digest(stamps([file.path for stage in plan.stages for file in stage.input_files()]))
    if state != cursor.get("state"):
        return {"state": state, "since": now}, "Files have changed; waiting for them to settle."
    if cursor.get("handled"):
        return cursor, "No file has changed."
    if now - cursor["since"] < settle_seconds:
        return cursor, "Waiting for the files to settle."
    attempts, study = cursor.get("attempts", 0), digest(plan.file.text)
    if attempts and outcome == "running":
        return cursor, "Waiting for the run of these files to end."
    if attempts and outcome == "succeeded":
        return cursor | {"handled": True}, "The run of these files has succeeded."
    if known := _release_of_these_files(plan):
        return cursor | {"handled": True}, f"The files are those of {known}."
    pause = min(settle_seconds * 4 ** max(attempts - 1, 0), _LONGEST_PAUSE)
    if attempts and study == cursor["study"] and now - cursor["asked"] < pause:
        return cursor, "The run of these files failed; it will be tried again."
    return cursor | {"attempts": attempts + 1, "asked": now, "study": study}, None


def _outcome(instance: dg.DagsterInstance, cursor: Cursor) -> str:
    runs = instance.get_runs(dg.RunsFilter(tags={"dagster/run_key": digest(cursor)}), limit=1)
    return "succeeded" if runs and runs[0].is_success else "running" if runs and not runs[0].is_finished else "failed"


def delivery_sensor(plan: Plan, job: Any) -> dg.SensorDefinition:
    refresh = plan.study.refresh or Refresh(paused=True)

    @dg.sensor(
        name=f"{plan.study.name}_deliveries",
        description="Derives this year's release when a delivery is new or changed, and completely written.",
        job=job,
        minimum_interval_seconds=min(refresh.settle_seconds, 30),
        default_status=dg.DefaultSensorStatus.STOPPED if refresh.paused else dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = datetime.now(ZoneInfo(refresh.timezone))
        try:
            current = Plan(load_study(plan.file.path), plan.workspace, now.year)
            cursor: Cursor = json.loads(context.cursor or "{}")
            outcome = "running"
            if cursor.get("attempts") and not cursor.get("handled"):
                fail_dead_runs(context.instance, plan.workspace)
                outcome = _outcome(context.instance, cursor)
            cursor, reason = watch(current, cursor, now.timestamp(), refresh.settle_seconds, outcome)
        except (TafelwerkError, OSError) as error:
            return dg.SkipReason(str(error))
        context.update_cursor(json.dumps(cursor))
        return dg.SkipReason(reason) if reason else _request(plan, now.year, digest(cursor))

    return sensor


def overdue_sensor(plan: Plan) -> dg.SensorDefinition:
    """A release becomes overdue while nothing runs, so no run could report it."""

    @dg.sensor(
        name=f"{plan.study.name}_overdue",
        description="Fails the release's check `not_overdue` once the latest release is older than `fresh_days`.",
        minimum_interval_seconds=3600,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        if not index.versions(plan.release.folder):
            return dg.SkipReason("Nothing is published yet.")
        result = not_overdue(plan.release.folder, plan.study.refresh or Refresh())
        verdict = result.description or "The latest release is not overdue."
        if verdict == context.cursor:
            return dg.SkipReason(verdict)
        return dg.SensorResult(asset_events=[outside_a_run(key_of(plan.release.key), result)], cursor=verdict)

    return sensor
