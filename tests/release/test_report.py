import re

import pytest

from support import write
from support.studies import SMALL, cells, csv, derive, derive_text
from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.study_file import BUNDLED, bundled_studies
from tafelwerk.report import paper as report
from tafelwerk.report import plots, words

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
    class Noting(dict):
        def get(self, text, default):
            return super().get(text) or lacking.add(text) or default

    lacking, phrases = set(), Noting(words.german())
    monkeypatch.setattr(words, "german", lambda: phrases)
    write(tmp_path, {path.name: path.read_bytes() for path in (BUNDLED / "dav2008t").iterdir()})
    write(tmp_path, {"study.yaml": (tmp_path / "study.yaml").read_text("utf-8") + "language: de\n"})
    text = (derive(tmp_path, tmp_path / "workspace").folder / "report.html").read_text("utf-8")
    assert "72.012.074" in text
    assert "Herleitung" in text
    for path in (BUNDLED.parent / "report" / "templates").glob("*.html"):
        lacking |= set(re.findall(r'\bw\("([^"]+)"', path.read_text("utf-8"))) - set(phrases)
    named = [*report.STEP_TITLES.values(), *report.RESULT_TITLES.values(), *(each.label for each in HEADINGS.values())]
    assert lacking | (set(named) - set(phrases)) == set()
    for english, german in phrases.items():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", german))


def test_every_step_has_a_title():
    from tafelwerk.recipe.steps import STEPS

    assert set(STEPS) <= set(report.STEP_TITLES)


def test_a_chart_can_be_drawn_as_png_too(tmp_path):
    report = (
        derive_text(tmp_path, SMALL, {"pool.csv": csv(cells())}, draw=plots.draw).folder / "report.html"
    ).read_text("utf-8")
    assert "data:image/png;base64,iVBOR" in report
