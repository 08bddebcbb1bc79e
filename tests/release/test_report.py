import json
import re

import pytest

from support import REPOSITORY, write
from support.phrases import has_words
from support.studies import SMALL, cells, csv, derive, derive_text
from tafelwerk.recipe.study_file import BUNDLED, bundled_studies
from tafelwerk.release.reading import Published
from tafelwerk.report import paper as report
from tafelwerk.report import plots
from tafelwerk.report.failed_checks import findings
from tafelwerk.report.translations import Translations
from tafelwerk.report.words import Words

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

ATTACK = "<script>alert(1)</script>"


def opened(browser, path):
    page, trouble = browser.new_page(), []
    page.on(
        "request",
        lambda request: request.url.startswith("data:") or request.url == path.as_uri() or trouble.append(request.url),
    )
    for event in ("console", "pageerror", "dialog"):
        page.on(event, trouble.append)
    page.goto(path.as_uri())
    assert not trouble
    return page


def test_every_bundled_report_is_whole_and_self_contained(bundled, browser):
    for name in bundled_studies():
        page = opened(browser, bundled(name).folder / "report.html")
        assert set(page.evaluate("[...document.images].map(image => image.naturalWidth)")) == {960}
        assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert not re.search(r"\b(nan|None|Undefined)\b", page.inner_text("body"))
    assert "72,012,074" in opened(browser, bundled("dav2008t").folder / "report.html").inner_text("body")


def test_users_text_stays_text(tmp_path, browser):
    text = f"title: {ATTACK}\n" + SMALL.replace("path: pool.csv", "path: in").replace(
        "rate: 0.1", f"rate: 0.1, reason: {ATTACK}"
    )
    text += "analyses: {ae: {kind: actual_to_expected, experience: pool, by: [tariff, company]}}"
    files = {
        f"in/{number}.csv": csv(cells().assign(company=name, tariff="<img src=x>$x^$"))
        for number, name in enumerate(("<script>", "<b>"))
    }
    page = opened(browser, derive_text(tmp_path, text, files).folder / "report.html")
    assert page.locator("script, b, img[src=x]").count() == 0
    assert "alert(1)" in page.inner_text("h1")
    assert "<img src=x>" in page.inner_text("main")


def test_german_report_lacks_no_phrase(tmp_path, monkeypatch):
    def noting(self, english, count=None):
        return look_up(self, english, count) or lacking.add(english)

    lacking, look_up = set(), Translations.of
    monkeypatch.setattr(Translations, "of", noting)
    write(tmp_path, {path.name: path.read_bytes() for path in (BUNDLED / "dav2008t").iterdir()})
    write(tmp_path, {"study.yaml": (tmp_path / "study.yaml").read_text("utf-8") + "language: de\n"})
    text = (derive(tmp_path, tmp_path / "workspace").folder / "report.html").read_text("utf-8")
    assert "72.012.074" in text
    assert "Herleitung" in text
    assert set(filter(has_words, lacking)) == set()


def test_failed_checks_of_format_1_are_reported_as_they_stand():
    release = Published(REPOSITORY / "tests/fixtures/format_1/workspace/releases/fixture/2026.1")
    checks = json.loads(release.path("checks.json").read_bytes())["checks"]
    checks[0] |= {"passed": False, "message": "an old text with {braces} and 1,000.5"}
    checks[1] |= {"passed": False, "message": "The workspace has the details."}
    old, withheld = findings(checks, Words("de"))[:2]
    assert old.text == "An old text with {braces} and 1,000.5."
    assert withheld.text.endswith("Die Einzelheiten stehen im Arbeitsbereich.")


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    """The report of a release whose drift was accepted, rendered anew from checks that have plain texts only."""
    folder = tmp_path_factory.mktemp("accepted")
    study = SMALL + "drift: {rates: 0.0001}\n"
    derive_text(folder, study, {"pool.csv": csv(cells())})
    derived = derive_text(folder, study, {"pool.csv": csv(cells(exposure=90_000))}, accepted_drift="A new pool")
    added = ("severity", "cells", "message_parts", "observed_parts")
    checks = [{key: each[key] for key in each if key not in added} for each in derived.checks.values()]
    checks.append(checks[0] | {"asset": "test/q/second_order", "check": "reference", "observed": "2 cells as of old"})
    drift = {key: value for key, value in derived.lineage["drift"].items() if not key.startswith("accepted_")}

    def render(language, **acceptance):
        lineage = derived.lineage | {"language": language, "drift": drift | acceptance}
        return report.render_report(lineage, checks, {"rates.parquet": derived.rates}, {"q": {}})

    return render


def test_a_report_renders_from_checks_with_plain_texts(rendered):
    assert "2 cells as of old." in rendered("de")


@pytest.mark.parametrize(
    ("language", "by", "at", "expected"),
    [
        ("en", "<anna>", "2026-03-01T09:30:05+00:00", "<br>Accepted by &lt;anna&gt; on 2026-03-01 at 09:30 UTC."),
        ("de", "anna", "2026-03-01T09:30:05Z", "<br>Freigegeben von anna am 2026-03-01 um 09:30 UTC."),
        ("en", "anna", None, "<br>Accepted by anna."),
        ("en", None, "2026-03-01T09:30:05+01:00", "<br>Accepted on 2026-03-01 at 09:30 UTC+01:00."),
        ("en", None, None, ""),
    ],
)
def test_an_accepted_drift_says_who_and_when(rendered, language, by, at, expected):
    assert f": A new pool{expected}</p>" in rendered(language, accepted_by=by, accepted_at=at)


def test_an_earlier_release_has_no_record_of_who_accepted(rendered):
    assert "was accepted: A new pool</p>" in rendered("en")


def test_every_step_has_a_title():
    from tafelwerk.recipe.steps import STEPS

    assert set(STEPS) <= set(report.STEP_TITLES)


def test_a_chart_can_be_drawn_as_png_too(tmp_path):
    report = (
        derive_text(tmp_path, SMALL, {"pool.csv": csv(cells())}, draw=plots.draw).folder / "report.html"
    ).read_text("utf-8")
    assert "data:image/png;base64,iVBOR" in report
