import threading
from contextlib import closing
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect

from support import COMMAND, snapshot, write
from support.plain_checks import in_pandas
from support.servers import free_port, running, wait_for
from support.studies import SMALL, YEAR, cells, csv, derive_text
from tafelwerk.release.workspace import Workspace
from tafelwerk.workbench.bench import Bench
from tafelwerk.workbench.preview import Preview
from tafelwerk.workbench.server import PreviewServer

pytestmark = pytest.mark.slow

POOL = {"pool.csv": csv(cells(exposure=9000))}
STUDY = f"format: 1\nname: test\n{SMALL}"


def last_draft(folder, text, **options):
    write(folder, POOL | {"study.yaml": text})
    with closing(Bench(Workspace(folder / "workspace"), print, in_pandas)) as bench:
        *_, draft = Preview(bench, folder / "study.yaml", YEAR, **options).drafts()
    return draft


def test_alternatives_have_the_fit_and_the_premium_of_their_own_studies(tmp_path):
    draft = last_draft(tmp_path, STUDY, compared=("q.whittaker_henderson.smoothing", [0.01, 100, -1]))
    rough, smooth, impossible = draft.state.comparison["rows"]
    assert rough["chi_square"] < smooth["chi_square"] and rough["roughness"] > smooth["roughness"]
    assert "smoothing" in impossible["remark"] and impossible["premium"] is None
    alone = derive_text(tmp_path / "alone", SMALL.replace("smoothing: 0.5", "smoothing: 100"), POOL)
    alive, benefits, premiums = 1.0, 0.0, 0.0
    sex = draft.state.comparison["contract"]["sex"]
    for year, rate in enumerate(alone.curve("q", sex, "first_order").loc[35:64]):
        premiums, benefits = premiums + alive / 1.01**year, benefits + alive * rate / 1.01 ** (year + 1)
        alive *= 1 - rate
    assert smooth["premium"] == pytest.approx(1000 * benefits / premiums)


def test_what_can_be_derived_is_shown_beside_an_error(tmp_path):
    broken = "  broken: {start_from: q, second_order: [gompertz: {support: [95, 99], ages: [100, 110]}]}"
    draft = last_draft(tmp_path, STUDY + broken)
    assert set(draft.rates["table_name"]) >= {"q"}
    assert list(draft.state.errors) == ["broken"] and "support" in draft.html()


def test_a_draft_keeps_nothing_of_the_drafts_before_it_failed_ones_included(tmp_path):
    other, half = {"pool.csv": csv(cells(exposure=4000))}, {"pool.csv": csv(cells().drop(columns="events"))}
    filtered = STUDY.replace("path: pool.csv", "path: pool.csv, filters: [{column: sex, values: male}]")
    unfit = STUDY.replace("[60, 70]", "[95, 99]")
    edits = [(STUDY, POOL), (filtered, other), (STUDY, half), (unfit, POOL), (STUDY, other)]
    with closing(Bench(Workspace(tmp_path / "workspace"), print, in_pandas)) as bench:
        for text, files in edits:
            write(tmp_path, files | {"study.yaml": text})
            *_, draft = Preview(bench, tmp_path / "study.yaml", YEAR).drafts()
            assert draft.rates.empty == bool(draft.state.errors) == (files is half or text is unfit)
    assert draft.rates.equals(derive_text(tmp_path / "alone", SMALL, other).rates)


def test_only_loopback_names_are_answered():
    with PreviewServer(0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        server.show("<body>rates</body>", None)
        address = f"http://127.0.0.1:{server.server_port}"
        with urlopen(address) as response:
            assert b"rates" in response.read()
        with pytest.raises(HTTPError, match="403"):
            urlopen(Request(address, headers={"Host": f"example.org:{server.server_port}"}))
        server.shutdown()


@pytest.mark.waits
def test_edit_a_study_and_watch_it_in_the_browser(tmp_path, browser):
    derive_text(tmp_path, SMALL, POOL)
    published, address = snapshot(tmp_path / "workspace/releases"), f"http://127.0.0.1:{(port := free_port())}"
    with running([*COMMAND, "preview", ".", "--port", port], tmp_path) as process:
        wait_for(lambda: urlopen(address).status)
        page, requested = browser.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(address)
        expect(page.get_by_text("Draft: not published")).to_be_visible(timeout=60_000)
        plot = page.locator("#table-q ~ figure img").first
        page.evaluate("scrollTo(0, 900)")

        for name, content in (
            ("study.yaml", STUDY.replace("smoothing: 0.5", "smoothing: 50")),
            ("pool.csv", csv(cells(exposure=5000))),
        ):
            before = plot.get_attribute("src")
            write(tmp_path, {name: content})
            expect(plot).not_to_have_attribute("src", before, timeout=60_000)
            assert page.evaluate("scrollY") == 900

        write(tmp_path, {"study.yaml": STUDY.replace("[60, 70]", "[60, 70")})
        expect(page.locator("#mistake")).to_contain_text("line 11", timeout=60_000)
        write(tmp_path, {"study.yaml": STUDY})
        expect(page.locator("#mistake")).to_have_count(0, timeout=60_000)
        assert not [url for url in requested if url.startswith("http") and not url.startswith(address)]
        process.terminate()
        assert process.wait(30) == 0
    assert snapshot(tmp_path / "workspace/releases") == published
