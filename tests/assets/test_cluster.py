"""A real Dask scheduler and two worker processes on loopback."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from support import portfolios, snapshot, write
from support.servers import free_port, running, wait_for
from support.studies import csv, derive, rates
from tafelwerk.assets.sources import cluster
from tafelwerk.recipe.errors import DataError

pytestmark = pytest.mark.slow

STUDY = """
format: 1
name: test
sources:
  pool: {kind: records, path: pool/policies, window: {from: 2011-01-01, to: 2015-12-31}, events: death, keep: [year]}
tables:
  q:
    experience: {source: pool, ages: [30, 60]}
    second_order: [whittaker_henderson: {order: 2, smoothing: 5}]
"""
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def folder(tmp_path, cli):
    write(tmp_path, {"study.yaml": STUDY, "truth.csv": csv(rates(range(10, 80), factor=5))})
    options = ("--policies", 120_000, "--companies", 6, "--format", "csv,german,parquet")
    assert cli("simulate", "--mortality", "truth.csv", "--out", "pool", *options).status == 0
    return tmp_path


def test_release_is_byte_identical_with_a_worker_killed_mid_run(folder, monkeypatch):
    embedded, port = derive(folder, folder / "embedded"), free_port()
    address, cache = f"tcp://127.0.0.1:{port}", folder / "workspace/work/test/deliveries/pool"
    monkeypatch.setenv(cluster.VARIABLE, address)
    with ExitStack() as servers, ThreadPoolExecutor(1) as thread:
        servers.enter_context(running([*DASK, "scheduler", "--port", port, *LOOPBACK], folder))
        worker = [*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK]
        workers = [servers.enter_context(running(worker, folder, f"worker_{each}.log")) for each in (0, 1)]
        wait_for(lambda: all("Registered to" in (folder / f"worker_{each}.log").read_text() for each in (0, 1)))
        run = thread.submit(derive, folder, folder / "workspace")
        wait_for(lambda: run.done() or len(list(cache.glob("*.unfinished"))) == 2, every=0.002)
        workers[0].kill()
        distributed = run.result()
        assert list(cache.glob("*.unfinished")), "the worker was not killed at work"
        assert (len(distributed.read), sum("  read pool/" in line for line in distributed.said)) == (0, 6)
        assert snapshot(distributed.folder) == snapshot(embedded.folder)

        write(folder, {"pool/policies/late.csv": "sex,birth_date\nm,1970-01-01\n"})
        with pytest.raises(DataError, match=r"late.csv.*entry_date"):
            derive(folder, folder / "workspace")

        workers[1].kill()
        monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
        with pytest.raises(DataError, match="no worker"):
            derive(folder, folder / "workspace")
    with pytest.raises(DataError, match=f"scheduler {address} cannot be used"):
        derive(folder, folder / "workspace")


def test_a_worker_with_other_code_is_refused(tmp_path):
    with pytest.raises(DataError, match="differs in duckdb;"):
        cluster._work(None, "", tmp_path, cluster.code_versions() | {"duckdb": "0.1"})


def test_a_company_is_one_task(tmp_path, monkeypatch):
    files = portfolios.year_ends([1, 2], [2], [2], folder="in/alpina") | portfolios.year_ends(
        [3], [3], [3], folder="in/borea"
    )
    files["exits.csv"] = f"company,{portfolios.EXITS}alpina,1,2021-07-01,death\n"
    study = portfolios.study(f"kind: snapshots, path: in, exits: exits.csv, {portfolios.WINDOW}")
    write(tmp_path, files | {"study.yaml": f"format: 1\nname: test\n{study}"})
    embedded, port = derive(tmp_path, tmp_path / "embedded"), free_port()
    monkeypatch.setenv(cluster.VARIABLE, address := f"tcp://127.0.0.1:{port}")
    with (
        running([*DASK, "scheduler", "--port", port, *LOOPBACK], tmp_path),
        running([*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK], tmp_path, "worker.log"),
    ):
        distributed = derive(tmp_path, tmp_path / "workspace")
    assert [line.split()[1] for line in distributed.read] == ["exits.csv"]
    assert sorted(line.split()[1] for line in distributed.said if line.startswith("  read ")) == ["alpina", "borea"]
    assert snapshot(distributed.folder) == snapshot(embedded.folder)
