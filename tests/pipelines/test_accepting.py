"""An acceptance is for the drift that was shown, and says who and when."""

import getpass
import json
import os
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import pytest

from support import write
from support.failing import GIVEN
from support.history import QUIET, failure_of, last_check, last_observation, launch, shown
from support.studies import csv, derive, derive_text, plan_of, rates
from tafelwerk.pipelines.definitions import define
from tafelwerk.release import index

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

YEAR = date.today().year
HELD = GIVEN + "drift: {rates: 0.1}\n"


@pytest.fixture
def folder(tmp_path):
    derive_text(tmp_path, HELD, {"rates.csv": csv(rates())}, year=YEAR)
    return tmp_path


def move(folder, factor):
    return write(folder, {"rates.csv": csv(rates(factor=factor))})


def lineages(folder, study="test"):
    releases = folder / "workspace/releases" / study
    return [json.loads((releases / each / "lineage.json").read_bytes()) for each in index.versions(releases)]


def test_it_is_accepted_by_flag_or_run_config_with_who_and_when(folder, cli):
    assert cli("run", move(folder, 2), "--accept-drift", " ").status == cli("run", ".", "--by", "Someone").status == 2
    assert cli("run", ".", "--accept-drift", "By flag").status == 0
    assert cli("run", move(folder, 3), "--accept-drift", "Named", "--by", "The actuary").status == 0
    assert not launch(None, move(folder, 4), folder / "workspace").success
    assert launch(
        None, folder, folder / "workspace", config={"accept_drift": "In the UI", "accepted_by": "The chief"}
    ).success
    drifts = [each["drift"] for each in lineages(folder)[1:]]
    assert [(each["accepted"], each["accepted_by"]) for each in drifts] == [
        ("By flag", getpass.getuser()),
        ("Named", "The actuary"),
        ("In the UI", "The chief"),
    ]
    assert all(abs(datetime.now(UTC) - datetime.fromisoformat(each["accepted_at"])).days == 0 for each in drifts)
    report = (folder / f"workspace/releases/test/{YEAR}.4/report.html").read_text("utf-8")
    assert "was held, and The chief accepted it: In the UI" in report and "Nothing: all" not in report


def test_a_backfill_neither_passes_a_drift_in_silence_nor_ends_its_hold(folder, cli):
    assert cli("run", move(folder, 2)).status == 1
    backfill = cli("run", ".", "--year", str(YEAR - 1))
    assert backfill.status == 0 and "warning near_later_release" in backfill.out and "1 warning" in backfill.out
    status = cli("status")
    assert status.status == 1 and f"the release of {YEAR} is still held" in status.out
    assert cli("run", ".", "--accept-drift", "It is real").status == cli("status").status == 0


def test_a_drift_other_than_the_one_shown_is_held_again(folder, cli):
    assert "+17" in cli("run", move(folder, 1.17)).err
    refused = cli("run", move(folder, 2), "--accept-drift", "The 17 % are right")
    assert refused.status == 1 and "not the drift that was shown" in refused.err and "+100" in refused.err
    assert len(lineages(folder)) == 1
    assert cli("run", ".", "--accept-drift", "It has doubled").status == 0


def test_a_reason_that_has_been_used_covers_no_drift_that_nobody_has_seen(folder, cli):
    assert cli("run", move(folder, 1.17), "--accept-drift", "A new tariff").status == 0
    assert (
        "given for the drift of an earlier release"
        in cli("run", move(folder, 2.34), "--accept-drift", "A new tariff").err
    )
    assert len(lineages(folder)) == 2


def test_accepting_the_drift_upstream_does_not_accept_that_downstream(folder, cli):
    reader = "sources: {theirs: {kind: study, study: .., table: q}}\ntables: {p: {start_from: theirs}}\ndrift: {}\n"
    derive(write(folder / "reader", {"study.yaml": f"format: 1\nname: reader\n{reader}"}), folder / "workspace", YEAR)
    assert "test/release: check drift" in cli("run", move(folder, 2) / "reader").err
    assert "reader/release: check drift" in cli("run", "reader", "--accept-drift", "Upstream is right").err
    assert [len(lineages(folder, study)) for study in ("test", "reader")] == [2, 1]


def job_of_the_test():
    folder = os.environ["STUDY_FOLDER"]
    return define([plan_of(folder, Path(folder, "workspace"), YEAR)]).resolve_job_def("test")


def test_re_executing_an_accepted_run_holds_a_new_drift_however_often(folder, instance, monkeypatch):
    monkeypatch.setenv("STUDY_FOLDER", str(move(folder, 1.17)))
    monkeypatch.setitem(sys.modules, "job_module", SimpleNamespace(job_of_the_test=job_of_the_test))
    job = dg.build_reconstructable_job("job_module", "job_of_the_test")
    accepting = QUIET | {"resources": {"run": {"config": {"accept_drift": "A new tariff"}}}}
    with dg.execute_job(job, instance, accepting) as first:
        assert first.success
    move(folder, 2.34)
    for _ in range(2):
        job = dg.build_reconstructable_job("job_module", "job_of_the_test")
        with dg.execute_job(job, instance, accepting, reexecution_options=dg.ReexecutionOptions(first.run_id)) as again:
            assert "re-executed run does not carry an acceptance" in failure_of(again)
    assert len(lineages(folder)) == 2


def test_a_held_release_shows_the_plot_of_the_drift_and_what_to_do(folder, instance):
    result = launch(instance, move(folder, 1.17), folder / "workspace")
    assert instance.get_run_by_id(result.run_id).tags["outcome/test"] == "held"
    held, drift = shown(last_observation(instance)), last_check(instance, "drift")
    assert held["outcome"].startswith("Held: ") and held["latest"] == f"{YEAR}.1"
    assert held["plot_drift"] == shown(drift)["plot_drift"] and held["plot_drift"].startswith("![drift](data:image/")
    assert not drift.passed and "accept_drift" in drift.description and "accept_drift" in failure_of(result)
