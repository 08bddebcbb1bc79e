"""What users have from version 0.2 (commit 86804b6) goes on working: its names, its surface and its workspaces.

The lists in `fixtures/released` and the workspace in `fixtures/version_0_2` were written by that version. They are
never regenerated.
"""

import inspect
import json
import shutil
from importlib import import_module

import pandas as pd
import pytest
import typer.main

from support import REPOSITORY, snapshot
from support.studies import YEAR, plan_of
from tafelwerk.pipelines.cli import app
from tafelwerk.recipe.schema import study_schema
from tafelwerk.recipe.study_file import bundled_studies
from tafelwerk.release import read

FIXTURES = REPOSITORY / "tests" / "fixtures"
SIGNED = ("--by", "The responsible actuary", "--reason", "Read again")


def listed(name):
    return [line.split() for line in (FIXTURES / "released" / name).read_text("utf-8").splitlines()]


def released(kind):
    entries = {" ".join(words) for first, *words in listed("surface.txt") if first == kind}
    assert entries
    return entries


def why_broken(module, name, *arguments):
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        return str(error)
    if not arguments:
        return None
    signature = inspect.signature(found)
    if list(signature.parameters)[: len(arguments)] != list(arguments):
        return f"it took {arguments}, and now takes {signature}"
    added = list(signature.parameters.values())[len(arguments) :]
    required = [each.name for each in added if each.kind is each.POSITIONAL_OR_KEYWORD and each.default is each.empty]
    return f"it now requires {required}" if required else None


def test_every_function_and_class_is_there_with_its_arguments():
    reasons = {f"{module}.{name}": why_broken(module, name, *rest) for module, name, *rest in listed("names.txt")}
    assert len(reasons) == 515
    assert {name: why for name, why in reasons.items() if why} == {}


def test_every_command_and_flag_is_there():
    commands = typer.main.get_command(app).commands
    flags = {f"{name} {flag}" for name, command in commands.items() for each in command.params for flag in each.opts}
    assert released("command") - set(commands) == set()
    assert released("flag") - flags == set()


def forms_of(node, definitions):
    """The node and all that can stand in its place, or under a name of the user's choice."""
    yield node
    inner = [node.get(word) for word in ("items", "then", "additionalProperties")]
    inner += [*node.get("anyOf", ()), *node.get("allOf", ())]
    if "$ref" in node:
        inner.append(definitions[node["$ref"].rpartition("/")[2]])
    for each in inner:
        if isinstance(each, dict):
            yield from forms_of(each, definitions)


def has_key(schema, path):
    nodes = [schema]
    for key in path.split("."):
        forms = [form for node in nodes for form in forms_of(node, schema["definitions"])]
        nodes = [form["properties"][key] for form in forms if key in form.get("properties", ())]
    return bool(nodes)


def test_every_key_of_a_study_is_there():
    schema = study_schema()
    assert not has_key(schema, "tables.loading.smoothing")
    assert {path for path in released("key") if not has_key(schema, path)} == set()


@pytest.mark.slow
def test_every_asset_of_the_bundled_studies_is_there(tmp_path):
    from tafelwerk.pipelines.definitions import define

    graph = define([plan_of(name, tmp_path) for name in bundled_studies()]).resolve_asset_graph()
    assert released("asset") - {key.to_user_string() for key in graph.get_all_asset_keys()} == set()


@pytest.mark.slow
class TestStoredWorkspace:
    """2026.1 is approved, 2026.2 is withdrawn, and 2026.3 waits as a candidate. Only its input is still there."""

    @pytest.fixture(autouse=True)
    def workspace(self, tmp_path):
        shutil.copytree(FIXTURES / "version_0_2", tmp_path, dirs_exist_ok=True)
        for record in (tmp_path / "workspace" / "records" / "stored").glob("*.json"):
            here = json.dumps(str(tmp_path / "study.yaml"))
            record.write_text(record.read_text("utf-8").replace('"/stored/study.yaml"', here), "utf-8")
        return tmp_path / "workspace"

    @staticmethod
    def as_stored(folder):
        return pd.read_csv(FIXTURES / "version_0_2" / "workspace" / folder / "rates.csv")["first_order"].tolist()

    def test_it_verifies_until_a_byte_changes(self, cli, workspace):
        assert cli("verify", "stored").status == 0
        (workspace / "releases/stored/2026.2/rates.csv").write_bytes(b"changed")
        assert cli("verify", "stored").status == 1

    def test_status_shows_the_latest_and_the_candidate(self, cli):
        lines = [line.split()[:2] for line in cli("status").out.splitlines()]
        assert ["latest", "2026.1,"] in lines
        assert ["candidate", "2026.3-c00cdfb0"] in lines

    def test_read_gives_the_approved_release_and_warns_of_the_withdrawn_one(self, workspace):
        latest = read("stored", workspace=workspace)
        assert latest.attrs["version"] == "2026.1"
        assert latest["first_order"].tolist() == self.as_stored("releases/stored/2026.1")
        with pytest.warns(UserWarning, match="2026.2 was withdrawn on .*: An illustrative withdrawal"):
            withdrawn = read("stored", "2026.2", workspace=workspace)
        assert withdrawn["first_order"].tolist() == self.as_stored("releases/stored/2026.2")

    def test_a_rate_is_explained(self, cli):
        shown = cli("explain", "stored", "q", "--sex", "male", "--age", 40).out
        assert f"first order {self.as_stored('releases/stored/2026.1')[0]}" in shown
        assert "experience.csv" in shown

    def test_two_releases_are_compared(self, cli, tmp_path):
        assert cli("diff", "stored", "2026.1", "2026.2", "--out", "changes.csv").status == 0
        assert set(pd.read_csv(tmp_path / "changes.csv")["age"]) == set(range(40, 48))

    def test_it_is_exported(self, cli, tmp_path):
        assert cli("export", "stored", "--out", "rates.csv").status == 0
        exported = (tmp_path / "rates.csv").read_text("utf-8")
        assert all(str(rate).replace(".", ",") in exported for rate in self.as_stored("releases/stored/2026.1"))

    @pytest.mark.parametrize("version", ["2026.1", "2026.2"])
    def test_a_release_is_rebuilt_from_its_kept_cells(self, cli, version):
        rebuilt = cli("rebuild", "stored", version)
        assert rebuilt.status == 0, rebuilt.err

    def test_the_candidate_is_out_of_date_until_the_study_runs_again(self, cli, workspace):
        releases = workspace / "releases" / "stored"
        before, refused = snapshot(releases), cli("approve", "stored", *SIGNED)
        assert refused.status == 1
        assert "2026.3 is out of date" in refused.err and "run the study again" in refused.err
        assert snapshot(releases) == before

        assert cli("run", ".", "--year", YEAR).status == 0
        assert cli("approve", "stored", *SIGNED).status == 0
        latest = read("stored", workspace=workspace)
        assert latest.attrs["version"] == "2026.3"
        assert latest["first_order"].tolist() == self.as_stored("candidates/stored/2026.3")
        assert json.loads((releases / "2026.3" / "lineage.json").read_bytes())["drift"]["previous"] == "2026.1"
        after = snapshot(releases)
        assert all(after[name] == content for name, content in before.items() if name.startswith("2026."))
        assert cli("verify", "stored").status == 0

    def test_the_approved_release_can_be_withdrawn_too(self, cli, workspace):
        assert cli("withdraw", "stored", "2026.1", "--reason", "Superseded").status == 0
        index = json.loads((workspace / "releases/stored/index.json").read_bytes())
        assert index["latest"] is None
        reasons = [each["withdrawn"]["reason"] for each in index["versions"]]
        assert reasons == ["Superseded", "An illustrative withdrawal"]
        assert cli("verify", "stored").status == 0
