import json
import shutil
from contextlib import contextmanager
from datetime import date
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect

from support import COMMAND, command, write
from support.failing import GIVEN
from support.servers import free_port, running, wait_for
from support.studies import csv, rates
from tafelwerk.recipe.study_file import BUNDLED


def ask(address, query):
    request = Request(f"{address}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"})
    with urlopen(request, timeout=120) as response:
        return json.load(response)["data"]


def stale_assets(address):
    nodes = ask(address, "{assetNodes {assetKey {path} staleStatus}}")["assetNodes"]
    return {"/".join(node["assetKey"]["path"][1:]) for node in nodes if node["staleStatus"] != "FRESH"}


def finished_runs(address, count):
    query = "{runsOrError(filter: {statuses: [SUCCESS, FAILURE]}) {... on Runs {results {id status}}}}"
    return wait_for(lambda: len(runs := ask(address, query)["runsOrError"]["results"]) >= count and runs)


@contextmanager
def ui(folder, browser, *studies):
    """The UI's address and a page. Nothing may be loaded from anywhere else."""
    address, requested = f"http://127.0.0.1:{(port := free_port())}", []
    with running([*COMMAND, "ui", *studies, "--port", port], folder):
        wait_for(lambda: ask(address, "{assetNodes {id}}")["assetNodes"])
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requested.append(request.url))
        yield address, page
    assert not [url for url in requested if url.startswith("http") and not url.startswith(address)]


def sees(page, text):
    expect(page.get_by_text(text).first).to_be_visible(timeout=60_000)


def sees_plot(page, key, name):
    page.get_by_role("row").filter(has_text=key).first.get_by_text("Show Markdown").click()
    expect(page.get_by_alt_text(name)).to_have_js_property("naturalWidth", 960, timeout=60_000)


@pytest.mark.waits
def test_materialise_in_the_browser_then_edit_a_parameter(tmp_path, browser):
    study = shutil.copytree(BUNDLED / "dav2008t", tmp_path / "study") / "study.yaml"
    with ui(tmp_path, browser, "study") as (address, page):
        page.goto(f"{address}/asset-groups/")
        page.get_by_role("button", name="Materialize all").click()
        assert [run["status"] for run in finished_runs(address, 1)] == ["SUCCESS"]
        assert (tmp_path / "workspace/releases/dav2008t/latest.parquet").is_file()

        page.goto(f"{address}/assets/dav2008t/mortality/first_order?view=checks")
        sees(page, "safe_side")
        sees(page, "Passed")
        expect(page.get_by_text("Failed")).to_have_count(0)
        page.goto(f"{address}/assets/dav2008t/mortality/graduated")
        sees_plot(page, "plot", "graduation")

        assert stale_assets(address) == set()
        study.write_text(study.read_text("utf-8").replace("rate: 0.15", "rate: 0.16"), "utf-8")
        stale = wait_for(lambda: stale_assets(address))
        assert {name for name in stale if name.startswith(("pool", "population", "mortality"))} == {
            "mortality/loading",
            "mortality/first_order",
        }
        assert "release" in stale
        assert command("run", "study", cwd=tmp_path).returncode == 0
        assert stale_assets(address) == set()


@pytest.mark.waits
@pytest.mark.on_record
def test_a_published_a_held_and_a_failed_run_a_typo_and_a_backfill(tmp_path, browser, cli):
    year, endings = date.today().year, {"good": "refresh: {paused: true}\n", "held": "drift: {}\n", "bad": ""}
    for name, ending in endings.items():
        write(tmp_path / name, {"study.yaml": f"format: 1\nname: {name}\n{GIVEN}{ending}", "rates.csv": csv(rates())})
        assert cli("run", name).status == 0
    write(tmp_path, {"held/rates.csv": csv(rates(factor=1.17)), "bad/rates.csv": csv(rates().drop(columns="age"))})
    assert cli("run", "held").status == cli("run", "bad").status == 1
    with ui(tmp_path, browser, *endings) as (address, page):
        page.goto(f"{address}/runs")
        for tag in ("outcome/good: published", "outcome/held: held", "outcome/bad: failed"):
            sees(page, tag)
        page.goto(f"{address}/assets/good/release")
        sees(page, f"Published {year}.1.")
        page.goto(f"{address}/assets/held/release?view=events")
        sees(page, "Held: held/release: check drift failed")
        sees_plot(page, "plot_drift", "drift")
        page.goto(f"{address}/assets/bad/given/rates?view=events")
        sees(page, "no column for age")
        page.goto(f"{address}/runs/{finished_runs(address, 5)[0]['id']}")
        sees(page, "no column for age")

        write(tmp_path, {"bad/study.yaml": "format: 1\nname: bad\ntabels: {}\n"})
        wait_for(lambda: "cannot_be_loaded" in str(ask(address, "{assetNodes {assetKey {path}}}")))
        page.goto(f"{address}/assets/bad/cannot_be_loaded")
        sees(page, "did you mean 'tables'")

        assets = ", ".join(
            f'{{path: ["good", {key}]}}' for key in ('"given", "rates"', '"q", "second_order"', '"release"')
        )
        backfill = f'{{assetSelection: [{assets}], partitionNames: ["{year}"]}}'
        ask(address, f"mutation {{launchPartitionBackfill(backfillParams: {backfill}) {{__typename}}}}")
        states = "{partitionBackfillsOrError {... on PartitionBackfills {results {status}}}}"
        wait_for(lambda: "COMPLETED" in str(ask(address, states)))
        assert "COMPLETED_SUCCESS" in str(ask(address, states))
        page.goto(f"{address}/assets/good/release")
        sees(page, "Not needed")
