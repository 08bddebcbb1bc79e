"""Approving and withdrawing releases."""

import json
import shutil

import pytest

from support import REPOSITORY, snapshot, write
from support.failing import GIVEN
from support.studies import YEAR, csv, derive, derive_text, rates
from tafelwerk.recipe.errors import DataError
from tafelwerk.release import read

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

APPROVED = GIVEN + "approval: required\n"
SIGNED = ("--by", "The actuary", "--reason", "<b>Read</b> and found right")
READER = "sources: {theirs: {kind: study, study: .., table: q}}\ntables: {p: {start_from: theirs}}\n"


def run(folder, factor=1.0, study=GIVEN, **options):
    return derive_text(folder, study, {"rates.csv": csv(rates(factor=factor))}, **options)


def index_of(folder):
    return json.loads((folder / "workspace/releases/test/index.json").read_bytes())


def test_a_run_ends_with_a_candidate_and_approval_publishes_exactly_that(tmp_path, cli):
    candidate = run(tmp_path, study=APPROVED).folder
    checked, releases = snapshot(candidate), tmp_path / "workspace/releases/test"
    assert not releases.exists() and b"not yet approved" in checked["report.html"]
    assert snapshot(run(tmp_path, study=APPROVED).folder) == checked
    assert "candidate  2026.1-" in cli("status").out
    assert "has no candidate 2026.1-0" in cli("approve", ".", *SIGNED, "--candidate", "2026.1-0").err
    assert cli("approve", "test", *SIGNED).status == 0
    published = snapshot(releases / "2026.1")
    assert {name for name in checked if checked[name] != published[name]} == {
        "lineage.json",
        "report.html",
        "datapackage.json",
    }
    assert (releases / "latest.parquet").read_bytes() == checked["rates.parquet"]
    approval = json.loads(published["lineage.json"])["approval"]
    assert (approval["by"], approval["reason"], approval["at"][:2]) == (SIGNED[1], SIGNED[3], "20")
    assert b"Approved by The actuary" in published["report.html"] and b"<b>Read" not in published["report.html"]
    assert b"not yet approved" not in published["report.html"]
    assert cli("verify", ".").status == cli("rebuild", ".").status == 0
    assert run(tmp_path, study=APPROVED).folder == releases / "2026.1"
    assert "has no candidate" in cli("approve", ".", *SIGNED).err


@pytest.mark.parametrize("change", ["data", "study", "candidate", "withdrawal"])
def test_a_candidate_that_is_out_of_date_is_refused(tmp_path, cli, change):
    run(tmp_path)
    candidate = run(tmp_path, 1.01, APPROVED).folder
    {
        "data": lambda: write(tmp_path, {"rates.csv": csv(rates(factor=1.02))}),
        "study": lambda: write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{APPROVED}title: New"}),
        "candidate": lambda: write(candidate, {"rates.csv": "changed"}),
        "withdrawal": lambda: cli("withdraw", ".", "2026.1", "--reason", "Wrong"),
    }[change]()
    before, result = snapshot(tmp_path / "workspace/releases"), cli("approve", ".", *SIGNED)
    assert (result.status, "run the study again" in result.err) == (1, True)
    assert snapshot(tmp_path / "workspace/releases") == before
    derive(tmp_path, tmp_path / "workspace")
    assert cli("approve", ".", *SIGNED).status == 0


def test_a_study_downstream_waits_for_the_approval(tmp_path, cli):
    run(tmp_path, study=APPROVED)
    write(tmp_path, {"reader/study.yaml": f"format: 1\nname: reader\n{READER}"})
    with pytest.raises(DataError, match="approve its candidate first"):
        derive(tmp_path / "reader", tmp_path / "workspace")
    cli("approve", ".", *SIGNED)
    assert derive(tmp_path / "reader", tmp_path / "workspace").curve("p")[40] == 0.001828


def test_withdrawing_falls_back_step_by_step(tmp_path, cli):
    first, second = run(tmp_path).folder, run(tmp_path, 1.05).folder
    files, workspace = snapshot(second), tmp_path / "workspace"
    assert "The latest is 2026.1" in cli("withdraw", ".", "2026.2", "--reason", "A wrong file").out
    assert snapshot(second) == files
    assert (first.parent / "latest.parquet").read_bytes() == (first / "rates.parquet").read_bytes()
    assert index_of(tmp_path)["latest"] == read("test", workspace=workspace).attrs["version"] == "2026.1"
    assert index_of(tmp_path)["versions"][1]["withdrawn"]["reason"] == "A wrong file"
    with pytest.warns(UserWarning, match="2026.2 was withdrawn on .*: A wrong file"):
        read("test", "2026.2", workspace=workspace)
    assert "withdrawn" in cli("export", ".", "--release", "2026.2", "--out", "old.csv").err
    assert cli("verify", ".").status == 0

    (first.parent / "index.json").unlink()
    for study in (GIVEN, GIVEN + "# A comment changes nothing"):
        with pytest.raises(DataError, match=r"rates of release 2026\.2, which was withdrawn"):
            run(tmp_path, 1.05, study)
    with pytest.raises(DataError, match="withdrawn"):
        derive(tmp_path, workspace, YEAR + 1)
    assert run(tmp_path, 1.06).lineage["drift"]["previous"] == "2026.1"

    for version in ("2026.3", "2026.1"):
        cli("withdraw", ".", version, "--reason", "Wrong too")
    assert index_of(tmp_path)["latest"] is None and not (first.parent / "latest.parquet").exists()
    assert "every release" in cli("export", ".", "--out", "x.csv").err
    assert (cli("verify", ".").status, cli("status").status) == (0, 1)
    assert run(tmp_path, 1.06, accepted_drift="It was right after all").folder.name == "2026.4"
    shutil.rmtree(workspace / "work")
    assert run(tmp_path, 1.06).folder.name == "2026.4"


def test_a_year_by_mistake_warns_and_can_be_withdrawn_even_after_deleting_it(tmp_path, cli):
    write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{GIVEN}", "rates.csv": csv(rates())})
    assert "2162 is beyond next year" in cli("run", ".", "--year", 2162).err
    shutil.rmtree(tmp_path / "workspace/releases/test/2162.1")
    assert cli("withdraw", ".", "2162.1", "--reason", "A slip").status == 0
    run(tmp_path)
    assert (index_of(tmp_path)["latest"], cli("verify", ".").status) == ("2026.1", 0)


def test_studies_downstream_respect_a_withdrawal(tmp_path, cli):
    run(tmp_path)
    write(tmp_path, {"reader/study.yaml": f"format: 1\nname: reader\n{READER}"})
    derive(tmp_path / "reader", tmp_path / "workspace")
    assert "reader 2026.1 rests on it" in cli("withdraw", ".", "2026.1", "--reason", "Wrong").err
    with pytest.warns(UserWarning, match="rests on this: test 2026.1 was withdrawn"):
        read("reader", workspace=tmp_path / "workspace")
    assert cli("status", "reader").status == 1
    with pytest.raises(DataError, match="withdrawn"):
        derive(tmp_path / "reader", tmp_path / "workspace")


def test_a_release_of_format_1_can_be_withdrawn(tmp_path, cli):
    (old,) = (REPOSITORY / "tests/fixtures/format_1").rglob("index.json")
    folder = shutil.copytree(old.parent, tmp_path / "workspace/releases" / old.parent.name)
    before = json.loads(old.read_bytes())
    assert cli("verify", folder.name).status == cli("status").status == 0
    assert (
        cli("withdraw", folder.name, before["latest"], "--reason", "Old").status
        == cli("verify", folder.name).status
        == 0
    )
    after = json.loads((folder / "index.json").read_bytes())
    assert after["versions"][-1].pop("withdrawn") and after | {"latest": before["latest"]} == before
