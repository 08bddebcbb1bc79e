import pytest

from support import write
from support.failing import GIVEN, with_cell
from support.history import run_statuses
from support.studies import SMALL, csv, rates
from tafelwerk.assets.publishing.release import Release

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

STUDY = f"format: 1\nname: test{SMALL}"


def test_init_check_run(cli, tmp_path):
    assert cli("init", "2026 tables").status == 0
    assert "is valid" in cli("check", "2026 tables").out
    first = cli("run", "2026 tables", "--year", 2030, "--workspace", "w")
    assert first.status == 0
    assert "illustrative data" in first.out
    assert first.out.splitlines()[-1] == str(tmp_path / "w/releases/study_2026_tables/2030.1")
    assert "Nothing to publish" in cli("run", "2026 tables", "--year", 2030, "--workspace", "w").out


def test_init_copies_a_bundled_study_and_overwrites_nothing(cli):
    assert cli("init", "mine", "--like", "dav2008t").status == 0
    assert "table mortality_18" in cli("check", "mine").out
    assert cli("init", "mine").status == 2


@pytest.mark.on_record
def test_failed_check_is_status_1(cli, tmp_path):
    result = cli("run", write(tmp_path, {"study.yaml": STUDY, "pool.csv": with_cell("exposure", -1)}))
    assert (result.status, result.out) == (1, "")
    assert "check signs failed: pool.csv, row 12" in result.err
    assert not (tmp_path / "workspace/releases").exists()
    assert run_statuses(tmp_path) == ["FAILURE"]


@pytest.mark.on_record
def test_an_interrupted_run_is_on_record_as_failed(cli, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Release, "build", interrupt)
    result = cli("run", write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{GIVEN}", "rates.csv": csv(rates())}))
    assert result.status == 1 and "interrupted" in result.err
    assert run_statuses(tmp_path) == ["FAILURE"]


@pytest.mark.on_record
def test_a_damaged_history_is_a_warning_and_stops_no_release(cli, tmp_path):
    write(tmp_path, {"workspace/dagster/history/runs.db": "no database"})
    result = cli("run", write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{GIVEN}", "rates.csv": csv(rates())}))
    assert result.status == 0 and "lacks this run" in result.err
    assert (tmp_path / "workspace/releases/test/latest.parquet").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "dav2008"), "did you mean 'dav2008t'"),
        (("check", "."), "'pool.csv' names no file"),
        (("run", ".", "--workspace", "study.yaml"), "is a file"),
        (
            ("expose", "study.yaml", "--event", "death", "--method", "yearly", "--out", "c.csv"),
            "method: should be 'annual'",
        ),
        (("expose", "study.yaml", "--event", "death", "--from", "2011-01-01", "--out", "c.csv"), "`from` and `to`"),
        (("expose", "study.yaml", "--event", "death", "--out", "c.txt"), ".csv or .parquet"),
    ],
)
def test_bad_usage_is_status_2(cli, tmp_path, arguments, message):
    write(tmp_path, {"study.yaml": STUDY})
    result = cli(*arguments)
    assert result.status == 2
    assert message in result.err
