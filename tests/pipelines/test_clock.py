"""The yearly tick, the turn of the year and an overdue release, on a clock that the tests set."""

import json
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import dagster as dg
import pandas as pd
import pytest

from support import write
from support.history import failure_of, last_check, launch
from support.studies import SMALL, cells, csv, derive, plan_of
from tafelwerk.pipelines import settling
from tafelwerk.pipelines.definitions import define
from tafelwerk.pipelines.years import YEARS

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

BERLIN = ZoneInfo("Europe/Berlin")
# Later than any file's own time, so that the files count as settled.
YEAR = datetime.now().year + 2
POOL = csv(pd.concat(cells().assign(year=year) for year in range(YEAR - 5, YEAR + 1)))


def study(folder, refresh="{}"):
    text = SMALL.replace("path: pool.csv", "path: pool.csv, window: {years: 2, lag: 1}")
    return write(folder, {"study.yaml": f"format: 1\nname: test{text}refresh: {refresh}\n", "pool.csv": POOL})


def tick(definitions, at):
    context = dg.build_schedule_context(scheduled_execution_time=at, repository_def=definitions.get_repository_def())
    (request,) = definitions.resolve_schedule_def("test_refresh").evaluate_tick(context).run_requests
    return request


def carry_out(folder, request):
    result = launch(None, folder, folder / "workspace", tags=request.tags, partition_key=request.partition_key)
    assert result.success, failure_of(result)
    releases = folder / "workspace/releases/test"
    latest = json.loads((releases / "index.json").read_bytes())["latest"]
    return json.loads((releases / latest / "lineage.json").read_bytes())


def test_each_year_s_tick_publishes_that_year_from_definitions_loaded_long_before(tmp_path, time_machine):
    definitions = define([plan_of(study(tmp_path), tmp_path / "workspace", YEAR - 1)])
    schedule = definitions.resolve_schedule_def("test_refresh")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("0 6 1 3 *", "Europe/Berlin")
    for year in (YEAR, YEAR + 1):
        time_machine.move_to((at := datetime(year, 3, 1, 6, tzinfo=BERLIN)).astimezone(UTC).timestamp())
        request = tick(definitions, at)
        lineage = carry_out(tmp_path, request)
        assert (request.partition_key, lineage["version"]) == (str(year), f"{year}.1")
        assert lineage["sources"]["pool"]["window"] == {"from": f"{year - 3}-01-01", "to": f"{year - 2}-12-31"}


def test_the_latest_partition_is_this_year(time_machine):
    time_machine.move_to(datetime(YEAR, 12, 31, 23, 59, tzinfo=BERLIN).timestamp())
    assert YEARS.get_last_partition_key() == str(YEAR)
    time_machine.shift(120)
    assert YEARS.get_last_partition_key() == str(YEAR + 1)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "America/New_York"])
def test_a_tick_and_a_delivery_in_the_first_hour_of_a_year_belong_to_the_new_year(tmp_path, time_machine, zone):
    study(tmp_path, f"{{cron: 30 0 1 1 *, timezone: {zone}, settle_seconds: 60}}")
    time_machine.move_to(datetime(YEAR, 12, 31, 23, 58, tzinfo=ZoneInfo(zone)).timestamp())
    definitions = define([plan_of(tmp_path, tmp_path / "workspace", YEAR)])

    def sensed(cursor):
        context = dg.build_sensor_context(dg.DagsterInstance.ephemeral(), cursor, definitions=definitions)
        return definitions.resolve_sensor_def("test_deliveries").evaluate_tick(context)

    waiting = sensed(None)
    time_machine.move_to((at := datetime(YEAR + 1, 1, 1, 0, 30, tzinfo=ZoneInfo(zone))).timestamp())
    (delivered,) = sensed(waiting.cursor).run_requests
    assert (
        carry_out(tmp_path, delivered)["version"]
        == carry_out(tmp_path, tick(definitions, at))["version"]
        == f"{YEAR + 1}.1"
    )


def test_a_tick_waits_for_a_copy_that_has_stalled(tmp_path, monkeypatch):
    year, waits = datetime.now().year, []
    write(study(tmp_path), {"pool.csv": POOL[: len(POOL) // 4]})
    request = tick(define([plan_of(tmp_path, tmp_path / "workspace", year)]), datetime.now(BERLIN))

    def sleep(seconds):
        waits.append(seconds)
        if len(waits) == 1:
            write(tmp_path, {"pool.csv": POOL})

    monkeypatch.setattr(settling, "time", SimpleNamespace(time=time.time, sleep=sleep))
    (read,) = carry_out(tmp_path, request)["sources"]["pool"]["inputs"]
    assert read["bytes"] == len(POOL) and len(waits) == 2 and all(0 < each <= 120 for each in waits)


def test_a_release_becomes_overdue_and_a_run_that_publishes_nothing_does_not_help(
    tmp_path, time_machine, cli, instance
):
    time_machine.move_to(datetime(YEAR, 1, 10, tzinfo=UTC).timestamp())
    definitions = define([derive(study(tmp_path, "{fresh_days: 100}"), tmp_path / "workspace", YEAR).plan])
    assert definitions.resolve_asset_graph().get(dg.AssetKey(["test", "release"])).freshness_policy

    def verdicts():
        sensed = definitions.resolve_sensor_def("test_overdue").evaluate_tick(dg.build_sensor_context(instance))
        (evaluation,) = sensed.asset_events
        return evaluation.passed, cli("status").status

    time_machine.shift(timedelta(100))
    assert verdicts() == (True, 0)
    time_machine.shift(timedelta(1))
    assert verdicts() == (False, 1) and "101 days old" in cli("status").out
    assert "Nothing to publish" in cli("run", ".").out
    assert verdicts() == (False, 1) and not last_check(instance, "not_overdue").passed
    write(tmp_path, {"study.yaml": (tmp_path / "study.yaml").read_text() + "title: Corrected\n"})
    assert "Published" in cli("run", ".").out
    assert verdicts() == (True, 0) and last_check(instance, "not_overdue").passed
