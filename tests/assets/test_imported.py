"""A study that takes a table from another."""

import pytest

from support import write
from support.failing import GIVEN
from support.studies import csv, derive, plan_of, rates
from tafelwerk.pipelines.definitions import define
from tafelwerk.recipe.errors import StudyError

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

READER = """format: 1
name: reader
sources: {other: {kind: study, study: ../base, table: q}}
tables: {half: {start_from: other, second_order: [scale: {factor: 0.5}]}}
"""


@pytest.fixture
def folder(tmp_path):
    base = f"format: 1\nname: base\n{GIVEN}".replace("path:", "data: illustrative, path:")
    return write(tmp_path, {"base/study.yaml": base, "base/rates.csv": csv(rates()), "reader/study.yaml": READER})


def test_run_builds_what_is_missing_upstream_and_follows_its_changes(folder, cli):
    assert "base/release" in cli("run", "reader", "--year", 2026).err
    assert "base/release" not in cli("run", "reader", "--year", 2026).err
    write(folder, {"base/rates.csv": csv(rates(factor=2))})
    derived = derive(folder / "reader", folder / "workspace")
    assert derived.lineage["sources"]["other"]["release"] == {"study": "base", "version": "2026.2"}
    assert derived.rates["second_order"].tolist() == pytest.approx(rates(factor=2)["rate"] / 2)
    assert derived.lineage["tables"]["half"]["data"] == ["illustrative"]


def test_it_is_an_edge_in_the_asset_graph(folder):
    graph = define([plan_of(folder / "reader", folder)]).resolve_asset_graph()
    parents = {node.key.to_user_string(): node.parent_keys for node in graph.asset_nodes}
    assert [key.to_user_string() for key in parents["reader/other/rates"]] == ["base/release"]


def test_studies_in_a_circle_are_refused(folder):
    write(folder, {"base/study.yaml": READER.replace("reader", "base").replace("../base", "../reader")})
    with pytest.raises(StudyError, match="reader -> base -> reader"):
        plan_of(folder / "reader", folder)
