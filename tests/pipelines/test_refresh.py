import json
import os
import signal
from datetime import UTC, date, datetime

import dagster as dg
import pandas as pd
import psutil
import pytest
import time_machine

from support import COMMAND, write
from support.servers import running, wait_for
from support.studies import SMALL, cells, csv, derive, derive_text, plan_of
from tafelwerk.pipelines.definitions import define
from tafelwerk.pipelines.instance import open_instance
from tafelwerk.pipelines.refreshing import watch
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.release.workspace import Workspace

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

STUDY = (
    SMALL.replace("path: pool.csv", "path: in, window: {years: 2, lag: 1}")
    + "refresh: {cron: 0 6 1 3 *, timezone: Europe/Berlin}\n"
)


def delivery(exposure=100_000):
    return csv(
        pd.concat(cells(exposure=exposure + 1000 * (year - 2020)).assign(year=year) for year in range(2020, 2026))
    )


@pytest.fixture
def folder(tmp_path):
    return write(
        tmp_path,
        {"study.yaml": f"format: 1\nname: test{STUDY}", "in/alpha.csv": delivery(), "in/beta.csv": delivery(50_000)},
    )


@time_machine.travel(datetime(2026, 6, 1, tzinfo=UTC))
def test_window_follows_the_run_s_year_and_a_backfill_leaves_latest_alone(folder, cli):
    assert "2027 is next year" in cli("run", ".", "--year", 2027).err
    releases = folder / "workspace/releases/test"
    latest = (releases / "latest.parquet").read_bytes()
    job = define([plan_of(folder, folder / "workspace")]).resolve_job_def("test")
    assert job.execute_in_process(partition_key="2024").success
    for version, first, last in (("2027.1", "2024-01-01", "2025-12-31"), ("2024.1", "2021-01-01", "2022-12-31")):
        assert json.loads((releases / version / "lineage.json").read_bytes())["sources"]["pool"]["window"] == {
            "from": first,
            "to": last,
        }
    assert (releases / "latest.parquet").read_bytes() == latest
    assert json.loads((releases / "index.json").read_bytes())["latest"] == "2027.1"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda folder: (folder / "in/beta.csv").unlink(), "company 'beta' is missing"),
        (
            lambda folder: write(folder, {"in/beta.csv": delivery(20_000)}),
            r"exposure of company 'beta' in pool changes by -56",
        ),
        (
            lambda folder: write(folder, {"study.yaml": f"format: 1\nname: test{STUDY}".replace("0.1}", "0.3}")}),
            r"q, first order.*\+18",
        ),
    ],
)
def test_drift_holds_a_release_until_it_is_accepted(folder, change, message):
    derive(folder, folder / "workspace")
    change(folder)
    with pytest.raises(DataError, match=f"{message}.*--accept-drift"):
        derive(folder, folder / "workspace")
    accepted = derive(folder, folder / "workspace", accepted_drift="Beta sold its portfolio")
    assert accepted.folder.name == "2026.2"
    assert "sold its portfolio" in accepted.lineage["drift"]["accepted"]
    assert "sold its portfolio" in (accepted.folder / "report.html").read_text("utf-8")


def test_sensor_waits_until_a_delivery_is_completely_written(folder):
    plan = derive(folder, folder / "workspace").plan
    cursor = {}

    def is_due(now):
        nonlocal cursor
        cursor, reason = watch(plan, cursor, now, 60)
        return reason is None

    assert [is_due(0), is_due(100)] == [False, False], "these files are published already"
    write(folder, {"in/gamma.csv.part": "sex"})
    assert [is_due(200), is_due(300)] == [False, False]
    write(folder, {"in/gamma.csv": delivery(9000)[:500]})
    assert [is_due(400), is_due(450)] == [False, False]
    write(folder, {"in/gamma.csv": delivery(9000)})
    assert [is_due(470), is_due(520), is_due(531), is_due(600)] == [False, False, True, False]


def test_sensor_sees_two_deliveries_swap_names(folder):
    text = STUDY.replace("path: in,", "path: in, filters: [{column: company, values: alpha}],")
    plan = derive_text(folder, text).plan
    cursor = watch(plan, watch(plan, {}, 0, 60)[0], 100, 60)[0]
    assert cursor["handled"]
    for old, new in (("alpha", "spare"), ("beta", "alpha"), ("spare", "beta")):
        (folder / f"in/{old}.csv").rename(folder / f"in/{new}.csv")
    assert watch(plan, watch(plan, cursor, 200, 60)[0], 300, 60)[1] is None


def test_sensor_tries_again_until_a_run_succeeds_and_watches_code_maps(folder):
    text = STUDY.replace("path: in,", "path: in, maps: {era: {from: year, path: map.csv}},")
    codes = "code,meaning\n" + "".join(f"{year},a\n" for year in range(2020, 2026))
    plan, cursor = derive_text(folder, text, {"map.csv": codes}).plan, {}

    def is_due(now, outcome="running"):
        nonlocal cursor
        cursor, reason = watch(plan, cursor, now, 60, outcome)
        return reason is None

    assert [is_due(0), is_due(100)] == [False, False]
    write(folder, {"map.csv": codes.replace("2025,a", "2025,bb")})
    assert [is_due(200), is_due(300), is_due(900)] == [False, True, False]
    assert [is_due(910, "failed"), is_due(1000, "failed"), is_due(1200, "failed")] == [True, False, True]
    assert [is_due(1300, "succeeded"), is_due(99_999, "failed")] == [False, False]


def test_status_tells_of_failed_held_and_overdue(folder, cli):
    def status():
        result = cli("status", "--json")
        (found,) = json.loads(result.out)
        return result.status, found["last_run"]["outcome"], " ".join(found["problems"])

    cli("run", ".", "--year", 2026)
    assert status() == (0, "published", "")
    (folder / "in/beta.csv").unlink()
    cli("run", ".", "--year", 2026)
    assert status()[:2] == (1, "held") and "company 'beta' is missing" in status()[2]
    write(folder, {"in/beta.csv": "nonsense"})
    cli("run", ".", "--year", 2026)
    assert status()[:2] == (1, "failed")
    write(folder, {"in/beta.csv": delivery(50_000)})
    cli("run", ".", "--year", 2026)
    assert status() == (0, "unchanged", "")
    record = folder / "workspace/records/test/2026.1.json"
    record.write_text(json.dumps(json.loads(record.read_bytes()) | {"derived": "2020-01-01"}))
    assert "overdue" in status()[2]
    write(folder, {"study.yaml": "format: ["})
    assert "study.yaml" in status()[2]


@pytest.mark.parametrize(
    ("old", "new"), [("0 6 1 3 *", "0 6 31 2 *"), ("0 6 1 3 *", "yearly"), ("Europe/Berlin", "../Berlin")]
)
def test_bad_schedule_is_refused(tmp_path, old, new):
    with pytest.raises(StudyError, match=r"cron schedule|time zone"):
        derive_text(tmp_path, STUDY.replace(old, new))


@pytest.mark.waits
def test_daemon_publishes_on_a_tick_after_a_killed_run_and_on_a_delivery_and_ends_whole(tmp_path, cli):
    settings = {"ticked": "cron: '* * * * *', settle_seconds: 1", "sensed": "cron: 0 0 29 2 *, settle_seconds: 1"}
    for name, refresh in settings.items():
        study = f"format: 1\nname: {name}{SMALL.replace('pool.csv', 'in')}refresh: {{{refresh}}}"
        write(
            tmp_path / name,
            {"study.yaml": study, "in/alpha.csv": csv(cells()), "in/beta.csv": csv(cells(exposure=9e4))},
        )
    year = date.today().year
    releases = derive(tmp_path / "sensed", tmp_path / "workspace", year).folder.parents[1]
    with running([*COMMAND, "run", "ticked"], tmp_path, "killed.log") as killed:
        wait_for(lambda: "reading" in (tmp_path / "killed.log").read_text(), every=0.01)
        killed.send_signal(signal.SIGSTOP)
        with open_instance(Workspace(tmp_path / "workspace")) as instance:
            wait_for(lambda: instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])))
        os.killpg(killed.pid, signal.SIGKILL)
    assert "died" in cli("status", "ticked").out
    # As a shell does for a command that a script starts with `&`.
    ignoring = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    with running([*ignoring, *COMMAND, "daemon", *settings], tmp_path) as daemon:
        wait_for(lambda: "The files are those of release" in (tmp_path / "server.log").read_text())
        write(tmp_path, {"sensed/in/gamma.csv": csv(cells(exposure=8e4))})
        wait_for(lambda: (releases / f"sensed/{year}.2").is_dir() and (releases / "ticked/latest.parquet").is_file())
        with open_instance(Workspace(tmp_path / "workspace")) as instance:
            ticked = dg.RunsFilter(
                statuses=[dg.DagsterRunStatus.SUCCESS], tags={"dagster/schedule_name": "ticked_refresh"}
            )
            wait_for(lambda: instance.get_runs(ticked))
        children = psutil.Process(daemon.pid).children(recursive=True)
        daemon.terminate()
        assert daemon.wait(60) == 0 and len(children) >= 2
        assert not [each for each in children if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
    assert json.loads((releases / f"sensed/{year}.2/lineage.json").read_bytes())["sources"]["pool"]["companies"] == 3
