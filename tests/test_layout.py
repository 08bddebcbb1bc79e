import ast
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import REPOSITORY, command

LAYERS = ["actuarial", "recipe", "sql", "intake", "release", "assets", "pipelines"]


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
    barred |= {"pandas", "duckdb", "pathlib"} if layer == "actuarial" else set()
    assert not [
        (file, parts)
        for file, parts in imports(layer)
        if parts[0] in barred or (parts[0] == "tafelwerk" and parts[1] in below)
    ]


def test_help_imports_nothing_heavy(tmp_path):
    result = command("run", "--help", cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "--workspace" in result.stdout
    assert "typer" in imported
    assert not imported & {"dagster", "great_expectations", "pandas", "duckdb"}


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
