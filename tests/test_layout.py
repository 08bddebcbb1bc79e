import ast
import importlib
import shutil
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter

import pytest

from support import REPOSITORY, command
from support.studies import plan_of, quiet_session
from tafelwerk.assets.evaluator import Evaluator
from tafelwerk.assets.plan import Plan
from tafelwerk.recipe.moved import MOVED

LAYERS = ["actuarial", "recipe", "sql", "intake", "release", "report", "assets", "workbench", "pipelines"]


def imports(layer):
    for path in (REPOSITORY / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path.name, (prefix + alias.name).split(".")) for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_upward(layer):
    below = LAYERS[LAYERS.index(layer) + 1 :]
    barred = {"dagster", "great_expectations"} if "assets" in below else set()
    barred |= {"dagster"} if layer != "pipelines" else set()
    barred |= {"pandas", "duckdb", "pathlib"} if layer == "actuarial" else set()
    assert not [
        (file, parts)
        for file, parts in imports(layer)
        if parts[0] in barred or (parts[0] == "tafelwerk" and parts[1] in below)
    ]


def files_imported():
    """By module, the product's modules that it imports anywhere: at the top, in a function or for typing."""
    modules = {
        ".".join(("tafelwerk", *path.relative_to(REPOSITORY).with_suffix("").parts)).removesuffix(".__init__"): path
        for layer in LAYERS
        for path in (REPOSITORY / layer).rglob("*.py")
    }
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                graph[name] |= {
                    full if (full := f"{node.module}.{each.name}") in modules else node.module for each in node.names
                }
            elif isinstance(node, ast.Import):
                graph[name] |= {each.name for each in node.names}
    assert not set().union(*graph.values()) & MOVED.keys(), "the product imports by the new paths"
    return {name: imported & modules.keys() for name, imported in graph.items()}


def test_no_files_import_each_other_in_a_circle():
    TopologicalSorter(files_imported()).prepare()


def test_stages_import_in_the_order_in_which_data_passes():
    order = [
        ["stage", "stage_record", "store", "session", "computing", "evaluator", "suites"],
        ["sources"],
        ["tables"],
        ["results"],
        ["publishing"],
    ]
    rank = {part: number for number, parts in enumerate(order) for part in parts}

    def rank_of(module):
        return rank.get(module.split(".")[2], len(order)) if module.startswith("tafelwerk.assets.") else -1

    graph = {name: imported for name, imported in files_imported().items() if rank_of(name) >= 0}
    assert not [
        (name, other) for name, imported in graph.items() for other in imported if rank_of(other) > rank_of(name)
    ]


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer not in ("intake", "sql")])
def test_no_public_signature_leaves_the_keys_of_a_record_untyped(layer):
    untyped = [
        f"{path.relative_to(REPOSITORY)}: {node.name}"
        for path in (REPOSITORY / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef) and (node.name == "__init__" or not node.name.startswith("_"))
        if any("dict[str, Any]" in ast.unparse(part) for part in (node.args, node.returns) if part)
    ]
    assert not untyped


def test_no_stage_can_reach_the_plan(tmp_path):
    for stage in plan_of("dav2021_pool", tmp_path).stages:
        held = [*vars(stage).values(), *vars(stage.study_year).values()]
        assert not [each for each in held if isinstance(getattr(each, "__self__", each), Plan)], stage.key


def test_a_table_is_derived_without_checks_or_charts(tmp_path):
    plan = plan_of("dav2008t", tmp_path)
    with quiet_session() as session:
        last = plan.stage("mortality", "first_order")
        Evaluator(session.store(plan), print, engine=None).derive([*last.ancestors, last])
        assert len(session.store(plan).read(last.table)) == 244


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_import_path_gives_the_moved_module(old, new):
    then, now = importlib.import_module(old), importlib.import_module(new)
    assert all(getattr(then, name) is value for name, value in vars(now).items() if not name.startswith("__"))


def test_help_imports_nothing_heavy(tmp_path):
    result = command("run", "--help", cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "--workspace" in result.stdout
    assert "typer" in imported
    assert not imported & {"dagster", "great_expectations", "pandas", "duckdb"}


@pytest.mark.slow
def test_wheel_holds_every_file_and_runs_in_any_folder(tmp_path):
    source = tmp_path / "source"
    for folder in (*LAYERS, "studies"):
        shutil.copytree(REPOSITORY / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"tafelwerk/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "dagster.yaml"):
        shutil.copy(REPOSITORY / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("tafelwerk/")} == expected | {
            "tafelwerk/dagster.yaml"
        }
        wheel.extractall(tmp_path / "site")
    (elsewhere := tmp_path / "a földer's [1]").mkdir()
    assert (
        str(tmp_path / "site") in command("check", "dav2008t", cwd=elsewhere, PYTHONPATH=str(tmp_path / "site")).stdout
    )
    result = command("run", "dav2008t", "--year", 2026, cwd=elsewhere, PYTHONPATH=str(tmp_path / "site"))
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[-1] == str(elsewhere / "workspace" / "releases" / "dav2008t" / "2026.1")
    assert all(line.startswith(("[", "  ")) for line in result.stderr.splitlines()), result.stderr


@pytest.mark.slow
def test_dagster_dev_finds_the_definitions_in_the_checkout():
    from dagster._core.workspace.load_target import get_origins_from_toml

    (origin,) = get_origins_from_toml(str(REPOSITORY / "pyproject.toml"))
    assert (
        importlib.import_module(origin.loadable_target_origin.module_name).from_environment().resolve_job_def("company")
    )
