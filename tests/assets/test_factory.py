import dagster as dg
import pytest

from support import snapshot, write
from support.failing import with_cell
from support.studies import SMALL, cells, csv, derive_text, plan_of, quiet_session
from tafelwerk.pipelines.definitions import study_assets
from tafelwerk.pipelines.factory import Run

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]


@pytest.fixture
def published(tmp_path):
    derive_text(tmp_path, SMALL, {"pool.csv": csv(cells())})
    return tmp_path


def materialise(folder, only=None):
    with quiet_session() as session:
        run, assets = Run(session), study_assets(plan_of(folder, folder / "workspace"))
        selection = only and [dg.AssetKey(["test", *only.split("/")])]
        result = dg.materialize(
            assets, selection=selection, resources={"run": run}, raise_on_error=False, tags={"tafelwerk/year": "2026"}
        )
    return result, " ".join(map(str, run.errors))


def code_versions(folder):
    assets = study_assets(plan_of(folder, folder / "workspace"))
    return {"/".join(asset.key.path[1:]): asset.code_versions_by_key[asset.key] for asset in assets}


def test_every_asset_has_checks_parameters_schema_and_a_plot(published):
    result, _ = materialise(published)
    events = [event.materialization for event in result.get_asset_materialization_events()]
    assert len(events) == 9
    assert all({"parameters", "dagster/column_schema", "plot"} <= set(event.metadata) for event in events)
    assert {each.asset_key for each in result.get_asset_check_evaluations() if each.blocking} == {
        event.asset_key for event in events
    }


def test_failed_check_publishes_nothing_even_if_the_release_is_then_asked_for(published):
    before = snapshot(published / "workspace/releases")
    write(published, {"pool.csv": with_cell("exposure", 100)})
    assert "test/pool/staged is out of date" in materialise(published, only="release")[1]
    assert not materialise(published)[0].success
    result, message = materialise(published, only="release")
    assert not result.success
    assert "test/q/raw failed its checks" in message
    assert snapshot(published / "workspace/releases") == before


@pytest.mark.parametrize(
    ("old", "new", "first_stale"),
    [
        ("rate: 0.1", "rate: 0.2", "q/loading"),
        ("decimals: 6", "decimals: 5", "q/second_order"),
        ("[60, 70]", "[61, 70]", "q/extrapolated"),
        ("0.5", "0.6", "q/graduated"),
    ],
)
def test_edit_changes_the_versions_of_later_assets_only(tmp_path, old, new, first_stale):
    text = f"format: 1\nname: test{SMALL}"
    before = code_versions(write(tmp_path, {"study.yaml": text, "pool.csv": csv(cells())}))
    after = code_versions(write(tmp_path, {"study.yaml": text.replace(old, new)}))
    assert [name for name in before if before[name] != after[name]] == list(before)[list(before).index(first_stale) :]
