"""The command line, the Dagster job and a draft give the same rates, checks and lineage."""

import json
import warnings
from datetime import date

import pytest

from support import write
from support.generated import draw_study
from support.history import failure_of, launch
from tafelwerk.release.reading import Published
from tafelwerk.workbench import derive

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

VERSION = f"{date.today().year}.1"
READER = {
    "format": 1,
    "name": "reader",
    "sources": {"theirs": {"kind": "study", "study": "..", "table": "q"}},
    "tables": {"half": {"start_from": "theirs", "second_order": [{"scale": {"factor": 0.5, "ages": [20, 79]}}]}},
}
# A drawn study need not be a smooth one.
LENIENT = {"jump": 100.0, "tail_error": 100.0}


def drawn(folder, seed, is_faulty):
    files = (study := draw_study(seed)).files()
    files["study.yaml"] = json.dumps(study.study | {"checks": LENIENT})
    if is_faulty:
        files["standard.csv"] += "male,81,1.5\n"
    return write(folder, files | {"reader/study.yaml": json.dumps(READER)})


def three_ways(study, folder, cli):
    with warnings.catch_warnings(action="ignore"):
        draft = derive(study, workspace=folder / "by_draft")
    return cli("run", study, "--workspace", "by_command"), launch(None, study, folder / "by_job"), draft


def without(lineage, *keys):
    return {key: value for key, value in lineage.items() if key not in keys}


@pytest.mark.parametrize(("seed", "study"), [(1, "drawn"), (4, "drawn"), (6, "drawn"), (2, "reader")])
def test_what_is_published(tmp_path, cli, seed, study):
    command, job, draft = three_ways(drawn(tmp_path, seed, False) / study.replace("drawn", "."), tmp_path, cli)
    assert command.status == 0 and job.success and draft.failures() == [], command.err
    by_command, by_job = (Published(tmp_path / way / "releases" / study / VERSION) for way in ("by_command", "by_job"))
    for path in by_command.folder.iterdir():
        assert path.read_bytes() == (by_job.folder / path.name).read_bytes(), path.name
    for path in by_job.folder.glob("*.parquet"):
        assert by_job.frame(path.stem).equals(draft.table(path.stem)), path.name

    published = json.loads(by_job.path("checks.json").read_bytes())["checks"]
    verdicts = {(each["asset"], each["check"]): each["passed"] for each in published}
    assert verdicts == {(each.asset, each.check): each.passed for each in draft.checks.itertuples()}
    assert verdicts == {
        (each.asset_key.to_user_string(), each.check_name): each.passed
        for each in job.get_asset_check_evaluations()
        if each.asset_key.path[0] == study
    }
    # A draft has no version, and so neither has the draft upstream that it reads.
    unversioned = ("version", "fingerprint", *(["sources"] if study == "reader" else []))
    assert without(by_job.lineage, *unversioned) == without(draft.lineage, *unversioned)


@pytest.mark.parametrize(("seed", "study"), [(1, "."), (2, "reader")])
def test_what_stops_a_run(tmp_path, cli, seed, study):
    command, job, draft = three_ways(drawn(tmp_path, seed, True) / study, tmp_path, cli)
    (cause,) = failure_of(job).splitlines()
    assert cause.startswith("drawn/standard/rates: check rates_within_bounds failed")
    assert command.status == 1 and f"Error: {cause}\nNothing was published" in command.err
    assert (
        draft.failures() == [cause]
        and ("drawn/standard/rates: check" if study == "reader" else "This stops the release") in draft.html()
    )
    assert not list(tmp_path.glob("by_*/releases"))
