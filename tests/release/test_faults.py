"""Whatever happens to a run, readers see whole releases, nothing published changes, and the next run can go on."""

import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

from support import REPOSITORY, command, snapshot, write
from support.failing import GIVEN
from support.history import run_statuses
from support.studies import csv, derive_text, quiet_session, rates
from tafelwerk.recipe.errors import DataError
from tafelwerk.release.verifying import verify

pytestmark = pytest.mark.slow


def publish(folder, factor=1.0):
    return derive_text(folder, GIVEN, {"rates.csv": csv(rates(factor=factor))})


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_killed_at_each_point_of_publishing_and_at_random_moments(tmp_path):
    write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{GIVEN}", "rates.csv": csv(rates())})
    result = subprocess.run(
        [sys.executable, "-m", "support.crashing", tmp_path],
        cwd=REPOSITORY / "tests",
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) >= 15


def test_full_disk_at_each_file_of_the_release(tmp_path, monkeypatch):
    releases, write_bytes = publish(tmp_path).folder.parent, Path.write_bytes
    before = snapshot(releases / "2026.1")

    def write_half(path, content):
        if name not in path.name or "workspace" not in path.parts:
            return write_bytes(path, content)
        write_bytes(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    for name in (
        "2026.2.json",
        "rates.csv",
        "lineage.json",
        "report.html",
        "datapackage.json",
        "latest.parquet",
        "index.json",
    ):
        with monkeypatch.context() as patched, pytest.raises(DataError, match="No space left"):
            patched.setattr(Path, "write_bytes", write_half)
            publish(tmp_path, 1.01)
        assert len(duckdb.read_parquet(str(releases / "latest.parquet")).fetchall()) == 82
        assert (releases / "2026.2").exists() == (name in ("latest.parquet", "index.json"))
    publish(tmp_path, 1.01)
    assert verify(releases, None) == (["2026.1", "2026.2"], [])
    assert snapshot(releases / "2026.1") == before
    assert not list(releases.glob(".*"))


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file sizes")
def test_database_that_cannot_grow(tmp_path):
    releases = publish(tmp_path).folder.parent
    before = snapshot(releases)
    write(tmp_path, {"rates.csv": csv(rates(factor=1.01))})
    code = (
        "import resource; from pathlib import Path; from support.studies import derive; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)); derive(Path({str(tmp_path)!r}), "
        f"Path({str(tmp_path / 'workspace')!r}))"
    )
    result = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=REPOSITORY / "tests", capture_output=True, text=True, check=False
    )
    assert "DataError" in result.stderr.splitlines()[-1]
    assert snapshot(releases) == before
    assert publish(tmp_path, 1.01).folder.name == "2026.2"


def test_two_runs_at_once_publish_once(tmp_path):
    write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{GIVEN}", "rates.csv": csv(rates())})
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: command("run", ".", "--year", 2026, cwd=tmp_path), range(2)))
    assert sorted(result.stdout.splitlines()[-2].split()[0] for result in results) == ["Nothing", "Published"], results
    assert verify(tmp_path / "workspace/releases/test", None) == (["2026.1"], [])
    assert run_statuses(tmp_path) == ["SUCCESS", "SUCCESS"]


def test_a_run_that_cannot_wait_says_who_holds_the_lock(tmp_path, monkeypatch):
    monkeypatch.setenv("TAFELWERK_LOCK_WAIT", "0")
    with quiet_session() as session:
        session.store(publish(tmp_path).plan)
        with pytest.raises(DataError, match=f"locked by process {os.getpid()} on"):
            publish(tmp_path, 1.01)


def test_a_reader_looping_over_latest_sees_only_whole_releases(tmp_path):
    releases, seen, done = publish(tmp_path).folder.parent, set(), threading.Event()

    def read():
        while not done.wait(0.0005):
            seen.add((releases / "latest.parquet").read_bytes())

    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(read)
        try:
            for factor in (1.01, 1.02, 1.03):
                publish(tmp_path, factor)
        finally:
            done.set()
    reader.result()
    assert len(seen) > 2
    assert seen <= {path.read_bytes() for path in releases.glob("*/rates.parquet")}


@pytest.mark.parametrize("held", ["tables/test.duckdb", "work/test/working.duckdb"])
def test_a_notebook_holding_a_database(tmp_path, held):
    publish(tmp_path)
    code = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code, tmp_path / "workspace" / held], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as notebook:
        notebook.stdout.readline()
        if held.startswith("work/"):
            with pytest.raises(DataError, match=f"another program has .*PID {notebook.pid}"):
                publish(tmp_path, 1.01)
        else:
            assert publish(tmp_path, 1.01).folder.name == "2026.2"
        notebook.communicate(b"\n")
    assert publish(tmp_path, 1.01).folder.name == "2026.2"
