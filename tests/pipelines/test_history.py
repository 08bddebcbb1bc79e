"""What Dagster shows is what happened."""

import json
import shutil
import time
from datetime import date

import dagster as dg
import pytest

from support import write
from support.failing import GIVEN
from support.history import failure_of, last_check, last_materialisation, last_observation, launch, red_assets, shown
from support.studies import SMALL, cells, csv, derive, plan_of, rates
from tafelwerk.assets.sources.given import Given
from tafelwerk.pipelines.definitions import STUDIES_VARIABLE, define, from_environment
from tafelwerk.release import index

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

YEAR = date.today().year
STUDY = f"format: 1\nname: test\n{GIVEN}"
READER = (
    "format: 1\nname: reader\nsources: {theirs: {kind: study, study: .., table: q}}\ntables: {p: {start_from: theirs}}"
)
ROLLING = (
    "format: 1\nname: test"
    + SMALL.replace("path: pool.csv", "path: pool.csv, window: {years: 1, lag: 1}")
    + "refresh: {}\n"
)


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path, {"study.yaml": STUDY, "rates.csv": csv(rates()), "reader/study.yaml": READER})


def last_run(instance):
    return instance.get_runs(limit=1)[0]


def materialised(instance):
    events = instance.all_logs(last_run(instance).run_id, dg.DagsterEventType.ASSET_MATERIALIZATION)
    return [each.dagster_event.asset_key.path[-1] for each in events]


def code_version(folder, key="test/release"):
    graph = define([plan_of(folder, folder / "workspace", YEAR)]).resolve_asset_graph()
    return graph.get(dg.AssetKey(key.split("/"))).code_version


def test_a_run_from_the_command_line_has_its_true_steps_times_log_and_configuration(folder, cli, instance, monkeypatch):
    build, seen = Given.build, {}

    def watched_build(stage, *arguments):
        seen["time"], seen["run"] = time.time(), last_run(instance)
        return build(stage, *arguments)

    monkeypatch.setattr(Given, "build", watched_build)
    assert cli("run", ".", "--accept-drift", "In case", "--by", "The actuary").status == 0
    run = last_run(instance)
    assert (seen["run"].run_id, seen["run"].status.value, run.job_name) == (run.run_id, "STARTED", "test")
    first, *later = sorted(instance.get_run_step_stats(run.run_id), key=lambda each: each.start_time)
    assert first.start_time < seen["time"] < first.end_time
    assert [each.step_key for each in (first, *later)] == [
        "test__given__rates",
        "test__q__second_order",
        "test__release",
    ]
    log = {(each.step_key, each.user_message) for each in instance.all_logs(run.run_id)}
    assert ("test__given__rates", "reading rates.csv (1 of 1, 0 unchanged)") in log
    assert ("test__release", f"Published {YEAR}.1.") in log
    assert run.run_config["resources"]["run"]["config"] == {"accept_drift": "In case", "accepted_by": "The actuary"}


def test_a_run_materialises_what_is_not_up_to_date_and_lists_every_stage(tmp_path, cli, instance):
    text = f"format: 1\nname: test{SMALL}"
    first = cli("run", write(tmp_path, {"study.yaml": text, "pool.csv": csv(cells())}))
    assert len(materialised(instance)) == 9
    second = cli("run", write(tmp_path, {"study.yaml": text.replace("rate: 0.1", "rate: 0.2")}))
    assert materialised(instance) == ["loading", "first_order", "release"]
    assert second.err.splitlines() == [line for line in first.err.splitlines() if line.startswith("[")]
    shutil.rmtree(tmp_path / "workspace/work")
    assert "Nothing to publish" in cli("run", ".").out and len(materialised(instance)) == 9


@pytest.mark.parametrize("study", [".", "reader"])
def test_an_error_is_shown_where_it_happened_and_a_good_run_turns_all_green(folder, cli, instance, study):
    assert cli("run", study).status == 0
    write(folder, {"rates.csv": csv(rates().rename(columns={"age": "other"}))})
    assert cli("run", study).status == 1
    assert "test/release" in red_assets(instance) and last_run(instance).tags["outcome/test"] == "failed"
    assert [each.step_key for each in instance.get_run_step_stats(last_run(instance).run_id)] == ["test__given__rates"]
    schema = last_check(instance, "schema", "test/given/rates")
    assert not schema.passed and "rates.csv" in schema.description and "age" in schema.description
    for key in ("test/given/rates", "test/release"):
        assert shown(last_observation(instance, key))["outcome"].startswith("Failed: test/given/rates: rates.csv")
    write(folder, {"rates.csv": csv(rates())})
    assert cli("run", study).status == 0
    assert red_assets(instance) == set()
    assert last_check(instance, "schema", "test/given/rates").passed
    assert last_check(instance, "no_gaps", "test/q/second_order").passed


def test_a_failed_check_is_a_failed_check_in_dagster(tmp_path):
    frame = cells().assign(exposure=lambda rows: rows["exposure"].mask(rows["age"] == 40, -1))
    write(tmp_path, {"study.yaml": f"format: 1\nname: test{SMALL}", "pool.csv": csv(frame)})
    result = launch(None, tmp_path, tmp_path / "workspace")
    verdicts = {each.check_name: each for each in result.get_asset_check_evaluations()}
    assert {name for name, each in verdicts.items() if not each.passed} == {"signs"} < set(verdicts)
    assert verdicts["signs"].severity == dg.AssetCheckSeverity.ERROR and "row 12" in verdicts["signs"].description
    assert "check signs failed: pool.csv, row 12" in failure_of(result)


def test_a_warning_is_a_warning_in_dagster_and_stops_nothing(folder):
    derive(folder, folder / "workspace", YEAR)
    result = launch(None, write(folder, {"rates.csv": csv(rates(factor=2))}), folder / "workspace")
    (failed,) = (each for each in result.get_asset_check_evaluations() if not each.passed)
    assert (result.success, failed.check_name, failed.severity) == (True, "drift", dg.AssetCheckSeverity.WARN)


@pytest.mark.parametrize("way", ["command", "job"])
def test_a_study_upstream_with_a_current_release_of_last_year_is_not_published_again(folder, cli, way):
    derive(folder, folder / "workspace", YEAR - 1)
    assert (
        cli("run", "reader").status == 0
        if way == "command"
        else launch(None, folder / "reader", folder / "workspace").success
    )
    lineage = json.loads((folder / f"workspace/releases/reader/{YEAR}.1/lineage.json").read_bytes())
    assert lineage["sources"]["theirs"]["release"]["version"] == f"{YEAR - 1}.1"
    assert index.versions(folder / "workspace/releases/test") == [f"{YEAR - 1}.1"]


def test_a_candidate_its_approval_and_its_withdrawal(folder, cli, instance):
    def consumers_get():
        metadata = shown(last_materialisation(instance))
        return metadata["latest"], metadata["report"]

    first, second = (f"{YEAR}.1", f"{YEAR}.2")
    report = str(folder / "workspace/releases/test/{}/report.html")
    cli("run", ".")
    cli("run", write(folder, {"study.yaml": STUDY + "approval: required\n"}))
    assert last_run(instance).tags["outcome/test"] == "candidate" and consumers_get() == (first, report.format(first))
    waiting = last_check(instance, "approved")
    assert not waiting.passed and "launch the job test_approve" in waiting.description
    assert f"Consumers get {first}" in shown(last_observation(instance))["outcome"]
    assert "approve its candidate first" in failure_of(launch(instance, folder / "reader", folder / "workspace"))

    assert cli("approve", ".", "--by", "The actuary", "--reason", "Right").status == 0
    assert (last_run(instance).job_name, last_run(instance).tags["outcome/test"]) == ("test", "published")
    assert consumers_get() == (second, report.format(second))
    approved = last_materialisation(instance)
    assert "Approved by The actuary" in shown(approved)["outcome"]
    assert approved.tags["dagster/code_version"] == code_version(folder), "so an edit makes it stale"
    assert last_check(instance, "approved").passed and last_check(instance, "drift").passed

    assert cli("withdraw", ".", second, "--reason", "Wrong").status == 0
    assert consumers_get() == (first, report.format(first))
    assert shown(last_materialisation(instance))["outcome"] == f"Withdrawn {second}: Wrong"
    assert last_materialisation(instance).tags["dagster/code_version"] != code_version(folder)
    cli("withdraw", ".", first, "--reason", "Wrong too")
    assert consumers_get() == ("none", "none") and not last_check(instance, "not_withdrawn").passed


def test_the_approval_job_publishes_through_the_study_s_job_and_cannot_be_re_executed(folder, instance):
    write(folder, {"study.yaml": STUDY + "approval: required\nrefresh: {}\n"})
    derive(folder, folder / "workspace", YEAR)
    job = define([plan_of(folder, folder / "workspace")]).resolve_job_def("test_approve")
    assert job.execute_in_process({"by": "The actuary", "reason": "Right"}, instance).success
    assert {run.job_name for run in instance.get_runs()} == {"test", "test_approve"}
    assert last_materialisation(instance).partition == str(YEAR)
    config = instance.get_runs(dg.RunsFilter(job_name="test"))[0].run_config["resources"]["run"]["config"]
    derive(write(folder, {"rates.csv": csv(rates(factor=1.01))}), folder / "workspace", YEAR)
    again = launch(instance, folder, folder / "workspace", config=config, only="release", partition_key=str(YEAR))
    assert f"has no candidate {YEAR}.1-" in failure_of(again)


def test_backfills_succeed_say_what_consumers_get_and_leave_this_year_s_release_possible(tmp_path, instance):
    years = [YEAR - 2, YEAR]
    pool = "".join(csv(cells().assign(year=year - 2)).split("\n", number)[-1] for number, year in enumerate(years))
    write(tmp_path, {"study.yaml": ROLLING, "pool.csv": pool})

    def run(year, **options):
        result = launch(instance, tmp_path, tmp_path / "workspace", partition_key=str(year), **options)
        assert result.success, failure_of(result)
        # A backfill has succeeded when each of its assets is materialised for the partition.
        assert last_materialisation(instance).partition == str(year)
        assert instance.get_latest_materialization_event(dg.AssetKey(["test", "release"])).run_id == result.run_id
        return shown(last_materialisation(instance))

    run(YEAR)
    backfilled = run(YEAR - 2)
    assert backfilled["outcome"] == f"Published {YEAR - 2}.1. Consumers get {YEAR}.1."
    assert backfilled["latest"] == f"{YEAR}.1" and f"{YEAR}.1" in backfilled["report"]
    assert run(YEAR - 2)["outcome"].startswith("Not needed")
    assert run(YEAR, only="release")["outcome"] == f"Not needed: inputs, study and code are unchanged since {YEAR}.1."


def test_a_run_for_another_year_does_not_make_the_assets_stale(tmp_path, cli, instance):
    write(tmp_path, {"study.yaml": ROLLING, "pool.csv": csv(cells().assign(year=YEAR - 3))})
    assert cli("run", ".", "--year", YEAR - 1).status == 0
    last = last_materialisation(instance)
    assert (last.partition, last.tags["dagster/code_version"]) == (str(YEAR - 1), code_version(tmp_path))


@pytest.mark.parametrize("mistake", ["tabels: {}", "tables: ["])
def test_a_mistake_in_one_study_is_shown_and_leaves_the_others(folder, monkeypatch, mistake):
    write(folder, {"other/study.yaml": f"format: 1\nname: other\n{mistake}\n", "twin/study.yaml": STUDY})
    monkeypatch.setenv("TAFELWERK_WORKSPACE", str(folder / "workspace"))
    monkeypatch.setenv(STUDIES_VARIABLE, json.dumps([str(folder / each) for each in ("other", ".", "twin")]))
    definitions = from_environment()
    graph = definitions.resolve_asset_graph()
    described = graph.get(dg.AssetKey(["other", "cannot_be_loaded"])).description
    assert "study.yaml" in described and "Traceback" not in described
    assert "both named 'test'" in graph.get(dg.AssetKey(["test_", "cannot_be_loaded"])).description
    assert definitions.resolve_job_def("test").execute_in_process().success
