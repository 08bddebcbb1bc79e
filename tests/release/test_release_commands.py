"""diff, verify, export and read."""

import json
import shutil
import subprocess
import sys

import frictionless
import openpyxl
import pandas as pd
import pytest
from pymort import MortXML

from support import REPOSITORY, write
from support.studies import SMALL, cells, csv, derive, derive_text, rates
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.study_file import BUNDLED, bundled_studies
from tafelwerk.release import read

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

POOL = {"in/a.csv": csv(cells()), "in/b.csv": csv(cells(exposure=50_000))}
STUDY = SMALL.replace("path: pool.csv", "path: in")
FIRST_ORDER = 0.002024


@pytest.fixture
def published(tmp_path):
    return derive_text(tmp_path, STUDY, POOL)


def test_diff_names_inputs_parameters_and_rates(published, tmp_path, cli):
    derive_text(
        tmp_path, STUDY.replace("rate: 0.1", "rate: 0.21"), {"in/b.csv": csv(cells(exposure=50_000).iloc[::-1])}
    )
    lines = cli("diff", ".", "2026.1", "2026.2", "--out", "changes.csv").out.splitlines()
    assert lines[1:5] == [
        "Inputs:",
        "  pool: in/b.csv changed",
        "Parameters:",
        "  q.loading.margins[1].rate: 0.1 -> 0.21",
    ]
    assert lines[-1].startswith("  q, first order: 122 of 122 changed; median +10.00%")
    assert set(pd.read_csv(tmp_path / "changes.csv")["order"]) == {"first_order"}


def test_verify_catches_a_changed_byte_in_any_file(published, cli):
    assert cli("verify", ".").status == 0
    files = [path for path in published.folder.parent.rglob("*") if path.is_file()]
    assert len(files) == 13
    for path in files:
        original = path.read_bytes()
        for position in (0, len(original) // 3, len(original) // 2, len(original) - 1):
            path.write_bytes(original[:position] + bytes([original[position] ^ 1]) + original[position + 1 :])
            result = cli("verify", "test", "2026.1")
            assert (result.status, path.name in result.err) == (1, True), (path.name, position)
        path.unlink()
        assert cli("verify", "test").status == 1
        path.write_bytes(original)
    (published.folder / "notes.txt").touch()
    assert "notes.txt was not published" in cli("verify", "test").err


@pytest.mark.parametrize("name", ["dav2008t", "dav1997", "care"])
def test_the_bytes_are_the_same_whatever_the_threads_and_row_order(bundled, name, tmp_path, monkeypatch):
    release = bundled(name)
    for path in shutil.copytree(BUNDLED / name, tmp_path / "shuffled").glob("*.csv"):
        header, *rows = path.read_text("utf-8").splitlines()
        path.write_text("\n".join([header, *pd.Series(rows).sample(frac=1, random_state=1)]), "utf-8")
    for other in release.release.upstream():
        shutil.copytree(other.folder.parent, tmp_path / "releases" / other.folder.parent.name)
    monkeypatch.setenv("TAFELWERK_THREADS", "3")
    again = derive(tmp_path / "shuffled", tmp_path)
    for file in ("rates.parquet", "rates.csv", "steps.parquet"):
        assert (again.folder / file).read_bytes() == (release.folder / file).read_bytes()


def test_the_descriptor_is_a_data_package_of_version_2(published):
    resources = json.loads((published.folder / "datapackage.json").read_bytes())["resources"]
    assert {(each["format"], each.get("type")) for each in resources if "type" in each} == {("csv", "table")}
    assert [each["dialect"] for each in resources if "dialect" in each] == [{"delimiter": ","}] * 2


@pytest.mark.parametrize("name", bundled_studies())
def test_frictionless_validates_the_descriptor(bundled, name):
    descriptor = json.loads((bundled(name).folder / "datapackage.json").read_bytes())
    # The validator is of version 1, and would open whatever has no type as a table or as another descriptor.
    descriptor["resources"] = [{"type": "file"} | each for each in descriptor["resources"]]
    report = frictionless.Package(descriptor, basepath=str(bundled(name).folder)).validate()
    assert report.valid, report.flatten(["type", "note"])[:3]


def test_pymort_reads_the_xtbml_back(bundled, cli, tmp_path):
    study = bundled("dav2021")
    assert (
        cli("export", "dav2021", "--format", "xtbml", "--out", "xml", "--workspace", study.plan.workspace.root).status
        == 0
    )
    (table,) = MortXML.from_path(tmp_path / "xml/incidence_male_first_order.xml").Tables
    assert table.Values["vals"].to_dict() == study.curve("incidence", order="first_order").to_dict()
    select, ultimate = MortXML.from_path(tmp_path / "xml/reactivation_female_second_order.xml").Tables
    found = {(entry + duration - 1, duration): rate for (entry, duration), rate in select.Values["vals"].items()}
    found |= {(age, 10): rate for age, rate in ultimate.Values["vals"].items()}
    assert (
        found
        == study.table("reactivation").query("sex == 'female'").set_index(["age", "duration"])["second_order"].to_dict()
    )


def test_spreadsheets_hold_the_rates_and_keep_text_as_text(tmp_path, cli):
    derived = derive_text(tmp_path, STUDY.replace("  q:", "  q:\n    title: =1+1"), POOL)
    assert cli("export", ".", "--out", "rates.xlsx").status == cli("export", ".", "--out", "rates.csv").status == 0
    sheet = openpyxl.load_workbook(tmp_path / "rates.xlsx")["q"]
    assert (sheet["A1"].value[:4], sheet["A1"].data_type) == ("=1+1", "s")
    assert [cell.value for cell in sheet[3]] == ["Age", "male", "female", "male", "female"]
    assert [cell.value for cell in sheet["E"][3:]] == derived.curve("q", "female", "first_order").tolist()
    assert (tmp_path / "rates.csv").read_bytes().startswith(b"\xef\xbb\xbftable_name;sex")
    assert (
        pd.read_csv(tmp_path / "rates.csv", sep=";", decimal=",")["first_order"].tolist()
        == derived.rates["first_order"].tolist()
    )


def test_no_command_writes_among_the_releases(published, cli):
    result = cli("export", ".", "--out", published.folder / "rates.csv")
    assert (result.status, cli("verify", ".").status) == (2, 0)


@pytest.mark.parametrize("name", ["../outside", "a/b", "..", "C:\\x", "nul"])
def test_a_study_name_cannot_lead_outside_the_workspace(name, tmp_path):
    write(tmp_path, {"study.yaml": f"format: 1\nname: '{name}'{STUDY}"})
    with pytest.raises(StudyError, match="name"):
        derive(tmp_path, tmp_path / "workspace")
    with pytest.raises(StudyError, match="name"):
        read(name, workspace=tmp_path)


def test_read_needs_no_dagster(published):
    code = (
        "import sys, tafelwerk.release as r; print(len(r.read('test')), {'dagster', "
        "'great_expectations'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=published.plan.file.folder, capture_output=True, text=True, check=True
    )
    assert result.stdout == "122 set()\n"


class TestFormatOne:
    """Written by version 0.1.0. Never regenerate it: every later version must read it as it is."""

    @pytest.fixture(autouse=True)
    def stored(self, tmp_path):
        shutil.copytree(REPOSITORY / "tests/fixtures/format_1", tmp_path, dirs_exist_ok=True)

    def test_release_opens_whole(self, cli, tmp_path):
        assert (
            read("fixture", workspace=tmp_path / "workspace").query("sex == 'male' and age == 40")["first_order"].item()
            == FIRST_ORDER
        )
        assert cli("verify", "fixture").status == 0
        assert f"first order {FIRST_ORDER}" in cli("explain", "fixture", "q", "--sex", "male", "--age", 40).out
        assert cli("export", "fixture", "--out", "rates.xlsx").status == 0
        write(tmp_path, {"contracts.csv": "id,product,sex,entry_age,end_age,elapsed,benefit\n1,term,m,40,41,0,1\n"})
        assert cli("value", "fixture", "contracts.csv", "--interest", 0, "--out", "values.csv").status == 0
        assert pd.read_csv(tmp_path / "values.csv")["premium"].item() == FIRST_ORDER

    def test_study_still_gives_its_rates_in_the_stored_workspace(self, cli, tmp_path):
        again = derive(tmp_path, tmp_path / "workspace", 2027)
        assert again.rates.equals(read("fixture", "2026.1", workspace=tmp_path / "workspace"))
        assert "Rates: unchanged" in cli("diff", "fixture", "2026.1", "2027.1").out


def test_life_tables_in_the_workbook_the_report_and_diff(tmp_path, cli):
    closed = STUDY.replace("[71, 90]}", "[71, 99]}\n      - close: {age: 100}")
    study = derive_text(tmp_path, closed, POOL)
    alive = (1 - study.curve("q", order="first_order").loc[65:]).cumprod()
    assert cli("export", ".", "--out", "q.xlsx", "--interest", 0.02).status == 0
    row = (
        pd.read_excel(tmp_path / "q.xlsx", "q lx", header=2)
        .query("Order == 'first order' and Sex == 'male' and Age == 65")
        .iloc[0]
    )
    assert row["Life expectancy"] == pytest.approx(0.5 + alive.sum())
    assert row["Nx"] / row["Dx"] == pytest.approx(1 + (alive / 1.02 ** (alive.index - 64)).sum())
    assert row["Mx"] == pytest.approx(row["Dx"] - 0.02 / 1.02 * row["Nx"])
    assert f"<td>{0.5 + alive.sum():.2f}" in (study.folder / "report.html").read_text("utf-8")
    derive_text(tmp_path, closed.replace("rate: 0.1", "rate: 0.2"))
    assert f"at 65 {0.5 + alive.sum():.2f} -> " in cli("diff", ".", "2026.1").out


def test_the_workbook_gives_no_life_expectancy_for_another_decrement(tmp_path, cli):
    text = "sources: {a: {kind: rates, path: a.csv}}\ntables:\n"
    text += "  q: &closed {start_from: a, second_order: [close: {age: 100}]}\n  i: *closed\n"
    text += "bases: {b: {order: second, mortality: q, incidence: i, reactivation: a, disabled_mortality: q}}"
    derive_text(tmp_path, text, {"a.csv": csv(rates(range(60, 100)))})
    assert cli("export", ".", "--out", "q.xlsx", "--interest", 0.02).status == 0
    sheets = pd.read_excel(tmp_path / "q.xlsx", ["q lx", "i lx"], header=2)
    assert set(sheets["q lx"]) - set(sheets["i lx"]) == {"Life expectancy"}
