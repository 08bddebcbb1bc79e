import pytest

from support import write
from support.reading import FILES
from support.studies import cells, csv, derive_text
from tafelwerk.pipelines.commands.running import summary_lines

pytestmark = pytest.mark.slow

CLEAN = (FILES / "records_clean.csv").read_text()
POOL = "sources: {pool: {kind: cells, path: in}}\ntables: {q: {experience: pool}}"


def test_a_file_shows_its_dialect_columns_rows_and_profile(cli):
    result = cli("inspect", FILES / "records_utc.csv", "--timezone", "Europe/Berlin")
    assert result.status == 0
    for text in (
        "4 rows read as records",
        "delimiter ','",
        "days in Europe/Berlin",
        "amount  the study does not use it",
    ):
        assert text in result.out
    assert "female  1975-11-22  2009-01-15  2013-05-17  death" in result.out
    assert "birth_date: 1962-06-30 to 1980-01-01" in result.out


@pytest.mark.parametrize(
    ("file", "shown"),
    [
        ("records_days_from_1960.csv", ["--day-zero 1960-01-01", "exit_date    exit_date", "1001 | male | 2995"]),
        ("rates_lx_and_Lx.csv", ["no column for sex", "delimiter ';'", "x | q x | l x | L x"]),
    ],
)
def test_a_refused_file_shows_how_far_reading_got(cli, file, shown):
    result = cli("inspect", FILES / file)
    assert result.status == 1
    assert [text for text in shown if text not in result.out] == []


def test_each_company_gets_a_page_that_names_no_other(cli, tmp_path):
    files = {
        "in/Alpina.csv": cells(),
        "in/Borea.csv": cells(exposure=90_000),
        "in/Cassia.csv": cells(exposure=9000).eval("events = 3 * events"),
    }
    files["in/Cassia.csv"]["<script>"] = "a"
    write(
        tmp_path, {name: csv(frame) for name, frame in files.items()} | {"study.yaml": f"format: 1\nname: test\n{POOL}"}
    )
    assert cli("inspect", ".", "--out", "pages").status == 0
    assert sorted(path.name for path in (tmp_path / "pages").iterdir()) == ["Alpina.html", "Borea.html", "Cassia.html"]
    page = (tmp_path / "pages/Cassia.html").read_text("utf-8")
    assert "lie far from those of the rest" in page
    assert "A/E against the rest of the pool, events: 300%" in page
    assert not [text for text in ("Alpina", "Borea", "<script>") if text in page]
    assert not (tmp_path / "workspace").exists()


def test_exit_reasons_and_what_is_passed_over_are_published_but_no_profile(tmp_path):
    text = """
sources: {pool: {kind: records, path: a.csv, events: death, window: {from: 2011-01-01, to: 2015-12-31}}}
tables: {q: {experience: {source: pool, age_bands: 30, sexes: pooled}}}
"""
    derived = derive_text(tmp_path, text, {"a.csv": CLEAN.replace("lapse", "7")})
    assert "pool, exit reasons: death: 2; (empty): 1; 7 (other exit, not declared): 1" in summary_lines(derived.release)
    assert "other exit, not declared" in (derived.folder / "report.html").read_text("utf-8")
    assert [each["header"] for each in derived.lineage["sources"]["pool"]["inputs"][0]["passed_over"]] == ["amount"]
    assert not [path.name for path in derived.folder.iterdir() if b"1962-06-30" in path.read_bytes()]
