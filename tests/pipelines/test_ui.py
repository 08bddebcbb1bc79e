import json
import shutil
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect

from support import COMMAND
from support.servers import free_port, running, wait_for
from tafelwerk.recipe.study_file import BUNDLED


def ask(address, query):
    request = Request(f"{address}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"})
    with urlopen(request, timeout=120) as response:
        return json.load(response)["data"]


def stale_assets(address):
    nodes = ask(address, "{assetNodes {assetKey {path} staleStatus}}")["assetNodes"]
    return {"/".join(node["assetKey"]["path"][1:]) for node in nodes if node["staleStatus"] != "FRESH"}


@pytest.mark.waits
def test_materialise_in_the_browser_then_edit_a_parameter(tmp_path, browser):
    study = shutil.copytree(BUNDLED / "dav2008t", tmp_path / "study") / "study.yaml"
    address = f"http://127.0.0.1:{(port := free_port())}"
    with running([*COMMAND, "ui", "study", "--port", port], tmp_path):
        wait_for(lambda: ask(address, "{assetNodes {id}}")["assetNodes"])
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.set_default_timeout(120_000)
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{address}/asset-groups/")
        page.get_by_role("button", name="Materialize all").click()
        finished = "{runsOrError(filter: {statuses: [SUCCESS, FAILURE]}) {... on Runs {results {status}}}}"
        assert wait_for(lambda: ask(address, finished)["runsOrError"]["results"]) == [{"status": "SUCCESS"}]
        assert (tmp_path / "workspace/releases/dav2008t/latest.parquet").is_file()

        page.goto(f"{address}/assets/dav2008t/mortality/first_order?view=checks")
        expect(page.get_by_text("safe_side").first).to_be_visible(timeout=60_000)
        expect(page.get_by_text("Passed").first).to_be_visible(timeout=60_000)
        expect(page.get_by_text("Failed")).to_have_count(0)
        page.goto(f"{address}/assets/dav2008t/mortality/graduated")
        page.get_by_role("row").filter(has_text="plot").first.get_by_text("Show Markdown").click()
        expect(page.get_by_alt_text("graduation")).to_have_js_property("naturalWidth", 960, timeout=60_000)
        assert not [url for url in requested if url.startswith("http") and not url.startswith(address)]

        assert stale_assets(address) == set()
        study.write_text(study.read_text("utf-8").replace("rate: 0.15", "rate: 0.16"), "utf-8")
        ask(address, "mutation {reloadWorkspace {__typename}}")
        stale = wait_for(lambda: stale_assets(address))
        assert {name for name in stale if name.startswith(("pool", "population", "mortality"))} == {
            "mortality/loading",
            "mortality/first_order",
        }
        assert "release" in stale
