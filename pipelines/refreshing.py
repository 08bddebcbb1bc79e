"""What makes a study run by itself: its yearly schedule, and the sensor on its deliveries."""

import json
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import dagster as dg

from tafelwerk.assets.factory import year_tags
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.sources.staged import Staged
from tafelwerk.recipe.digest import digest
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release import index
from tafelwerk.release.reading import Published


def _request(plan: Plan, year: int, key: str | None = None) -> dg.RunRequest:
    is_partitioned = any(each.study.refresh for each in plan.with_upstream())
    return dg.RunRequest(key, tags=year_tags(year), partition_key=str(year) if is_partitioned else None)


def study_schedule(plan: Plan, job: Any) -> dg.ScheduleDefinition:
    refresh = plan.study.refresh or Refresh(paused=True)
    return dg.ScheduleDefinition(
        name=f"{plan.study.name}_refresh",
        description="Derives the release of the tick's year.",
        job=job,
        cron_schedule=refresh.cron,
        execution_timezone=refresh.timezone,
        execution_fn=lambda context: _request(plan, context.scheduled_execution_time.year),
        default_status=dg.DefaultScheduleStatus.STOPPED if refresh.paused else dg.DefaultScheduleStatus.RUNNING,
    )


def _readers(plan: Plan) -> list[Staged]:
    return [stage for stage in plan.stages if isinstance(stage, Staged) and not stage.reads()]


def watch(plan: Plan, cursor: dict[str, Any], now: float, settle_seconds: int) -> tuple[dict[str, Any], str | None]:
    """The next cursor, and why no run is due; None if one is.

    A delivery counts as complete when no file's name, size or time has changed for `settle_seconds`.
    """
    files = [job.file for stage in _readers(plan) for job in stage.jobs()]
    state = digest([(file.name, (status := file.path.stat()).st_size, status.st_mtime_ns) for file in files])
    if state != cursor.get("state"):
        return {"state": state, "since": now}, "Files have changed; waiting for them to settle."
    if cursor.get("handled"):
        return cursor, "No file has changed."
    if now - cursor["since"] < settle_seconds:
        return cursor, "Waiting for the files to settle."
    version = index.newest(plan.release.folder, plan.year)
    recorded = Published(plan.release.folder / version).inputs() if version else {}
    is_known = version and all(
        {found for each in plan.owned[stage.owner] for found in each.input_hashes().values()}
        == set(recorded.get(stage.owner, {}).values())
        for stage in _readers(plan)
    )
    return cursor | {"handled": True}, f"The files are those of release {version}." if is_known else None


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
            cursor, reason = watch(current, json.loads(context.cursor or "{}"), now.timestamp(), refresh.settle_seconds)
        except (TafelwerkError, OSError) as error:
            return dg.SkipReason(str(error))
        context.update_cursor(json.dumps(cursor))
        return dg.SkipReason(reason) if reason else _request(plan, now.year, digest(cursor))

    return sensor
