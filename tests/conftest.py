import gc
import io
import os
import shutil
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from types import SimpleNamespace

import pytest
from filelock import FileLock
from hypothesis import settings

from support import OUTSIDE, skip_outside_ci

# As the command line sets them. The tests' data are small, and several tests run at once.
for name, value in {
    "OPENBLAS_NUM_THREADS": "1",
    "TAFELWERK_THREADS": "1",
    "PYDANTIC_DISABLE_PLUGINS": "__all__",
}.items():
    os.environ.setdefault(name, value)
gc.set_threshold(200_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"bundled", "browser"} & set(item.fixturenames):
            item.add_marker("slow")
    gc.freeze()  # what the imports have made need not be searched for garbage again and again
    # The tests that mostly wait go first, so that others fill their time.
    items.sort(key=lambda item: item.get_closest_marker("waits") is None)


def pytest_runtest_setup(item):
    if item.get_closest_marker("outside") and not OUTSIDE.is_dir():
        pytest.skip(f"third-party data cannot ship with the project, and {OUTSIDE} is absent")


@pytest.fixture(scope="session")
def shared_workspace(tmp_path_factory, worker_id):
    base = tmp_path_factory.getbasetemp()
    return (base if worker_id == "master" else base.parent) / "bundled"


@pytest.fixture(scope="session")
def bundled(shared_workspace):
    """A bundled study's release, derived once for all tests and workers."""
    from support.studies import YEAR, Derived, derive, plan_of

    @cache
    def derived(name):
        shared_workspace.mkdir(exist_ok=True)
        folder = shared_workspace / "releases" / name / f"{YEAR}.1"
        with FileLock(shared_workspace / f"{name}.lock"):
            if not folder.exists():
                derive(name, shared_workspace)
        return Derived(plan_of(name, shared_workspace), folder, [])

    return derived


@pytest.fixture(scope="module")
def in_memory(shared_workspace, files_read_once):
    """Runs keep their tables in memory. Those of the bundled studies are shared among workers, and stay in files."""
    from support.in_memory import discard_all, store_for
    from tafelwerk.assets import session

    def store(workspace, *arguments):
        return (session_store if workspace.root == shared_workspace else store_for)(workspace, *arguments)

    session_store = session.Store
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(session, "Store", store)
        yield
    discard_all()


@pytest.fixture(scope="module")
def files_read_once(shared_workspace):
    """For tests that derive many studies from the same files: the product's cache, shared among workspaces."""
    from tafelwerk.assets.sources import deliveries

    read_into, shared = deliveries.read_into, shared_workspace.with_name("deliveries")
    shared.mkdir(exist_ok=True)

    def read_once(job, sha256, folder, say):
        if not (shared / folder.name).is_dir():
            read_into(job, sha256, shared / folder.name, say)
        shutil.copytree(shared / folder.name, folder)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deliveries, "read_into", read_once)
        yield


@pytest.fixture
def read(tmp_path_factory):
    from support.reading import read_file

    return lambda content, **source: read_file(tmp_path_factory.mktemp("read"), content, **source)


@pytest.fixture
def cli(tmp_path, monkeypatch, request):
    """The command line within this process, in `tmp_path`.

    Writing Dagster's history takes most of a small run, so it stays in memory unless the test asks for `instance`.
    """
    from tafelwerk.pipelines.cli import execute

    if "instance" not in request.fixturenames and not request.node.get_closest_marker("on_record"):
        import dagster as dg

        monkeypatch.setattr("tafelwerk.pipelines.instance.open_instance", lambda _: dg.DagsterInstance.ephemeral())

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["tafelwerk", *map(str, arguments)])
        out, err = io.StringIO(), io.StringIO()
        with chdir(tmp_path), redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
            execute()
        return SimpleNamespace(status=ended.value.code, out=out.getvalue(), err=err.getvalue())

    return call


@pytest.fixture
def instance(tmp_path):
    """Dagster's instance of the workspace that `cli` uses."""
    from tafelwerk.pipelines.instance import open_instance
    from tafelwerk.release.workspace import Workspace

    with open_instance(Workspace(tmp_path / "workspace")) as opened:
        yield opened


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        skip_outside_ci("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)
