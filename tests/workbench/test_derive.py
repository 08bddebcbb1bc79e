"""Drafts for notebooks, against what a run publishes."""

import subprocess
import sys

import pandas as pd
import pytest

from support import snapshot, write
from support.plain_checks import in_pandas
from support.studies import SMALL, YEAR, cells, csv, derive_text, plan_of, quiet_session
from tafelwerk.recipe.errors import StudyError
from tafelwerk.workbench import derive, notebook
from tafelwerk.workbench.bench import Bench

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

SMOOTHING = "q.whittaker_henderson.smoothing"


@pytest.fixture(autouse=True)
def plain_engine(monkeypatch):
    monkeypatch.setattr(notebook, "Bench", lambda workspace, say: Bench(workspace, say, in_pandas))


@pytest.fixture
def study(tmp_path):
    return write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{SMALL}", "pool.csv": csv(cells(exposure=9000))})


def draft_of(study, *arguments, **options):
    return derive(study, *arguments, workspace=study / "workspace", year=YEAR, **options)


@pytest.mark.parametrize("name", ["dav2008t", "care"])
def test_a_draft_has_the_frames_of_the_release(bundled, tmp_path, name):
    release, draft = bundled(name).release, derive(name, checks=False, workspace=tmp_path, year=YEAR)
    files = [path.stem for path in release.folder.glob("*.parquet")]
    assert len(files) > 3
    for file in files:
        pd.testing.assert_frame_equal(draft.table(file), release.frame(file), check_exact=True)
    assert not (tmp_path / "releases").exists()


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        (SMOOTHING, 20, "smoothing: 0.5", "smoothing: 20"),
        ("q.gompertz.support", (55, 70), "[60, 70]", "[55, 70]"),
        ("q.loading.margins[1].rate", 0.3, "rate: 0.1", "rate: 0.3"),
        ("q.exposure.ages", [35, 70], "[30, 70]", "[35, 70]"),
        ("q.round.decimals", 4, "decimals: 6", "decimals: 4"),
        ("q.loading.fluctuation", None, "fluctuation: {portfolio: 200000}, ", ""),
    ],
)
def test_a_change_gives_the_numbers_of_the_edited_study(study, tmp_path, key, value, old, new):
    before = draft_of(study, checks=False).rates
    after = draft_of(study, {key: value}, checks=False).rates
    edited = derive_text(tmp_path / "edited", SMALL.replace(old, new), {"pool.csv": csv(cells(exposure=9000))})
    pd.testing.assert_frame_equal(after, edited.rates, check_exact=True)
    assert not after.equals(before)
    pd.testing.assert_frame_equal(draft_of(study, checks=False).rates, before)


@pytest.mark.parametrize(
    ("key", "message"),
    [("p.round.decimals", "no table or key 'p'"), ("q.gompertz.suport", "support"), ("q.close.age", "close")],
)
def test_a_key_that_does_not_exist_is_refused(study, key, message):
    with pytest.raises(StudyError, match=message):
        draft_of(study, {key: 1})


def test_frames_in_place_of_files(study, tmp_path):
    declared = {
        "sources": {"pool": {"kind": "cells"}},
        "tables": {"q": {"experience": {"source": "pool"}}},
    }
    for exposure in (5000, 7000):
        frame = cells(exposure=exposure).rename(columns={"events": "Tote"}).set_index(["sex", "age"])
        rates = derive(declared, data={"pool": frame}, checks=False, workspace=tmp_path).rates
        found = rates.set_index(["sex", "age"])["second_order"]
        assert (found - frame["Tote"] / exposure).abs().max(skipna=False) < 1e-15


def test_a_draft_works_beside_a_run_and_reads_no_delivery_again(study, monkeypatch):
    plan = plan_of(study, study / "workspace")
    with quiet_session() as session:
        session.derive(plan.stages)
        before, said = snapshot(study / "workspace/releases"), []
        monkeypatch.setattr(notebook, "Bench", lambda workspace, say: Bench(workspace, said.append, in_pandas))
        draft = draft_of(study, {SMOOTHING: 3})
    assert not [line for line in said if "reading" in line]
    assert snapshot(study / "workspace/releases") == before
    assert draft.checks["passed"].sum() > 20
    assert "Draft: not published" in draft.html() and "srcdoc" in draft._repr_html_()
    with pytest.raises(StudyError, match="releases"):
        draft.report(study / "workspace/releases/test/draft.html")


def test_a_failed_check_warns_and_the_rest_is_computed(study):
    with pytest.warns(UserWarning, match="A run would not publish this draft"):
        draft = draft_of(study, {"q.whittaker_henderson": {"order": 1, "smoothing": 5000}})
    assert not draft.checks.query("blocking")["passed"].all()
    assert draft.rates["first_order"].notna().all()


def test_it_imports_no_dagster(study):
    program = "import sys; from tafelwerk.workbench import derive; derive('.'); assert 'dagster' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], cwd=study, check=True)
