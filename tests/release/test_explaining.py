import json
import shutil

import pytest

from tafelwerk.recipe.study_file import bundled_studies
from tafelwerk.report.explaining import explain, explanation_lines


def test_one_cell_from_the_file_to_the_published_rate_from_the_release_alone(bundled, cli, tmp_path):
    shutil.copytree(bundled("dav2008t").folder, tmp_path / "workspace/releases/copied/2026.1")
    found = json.loads(cli("explain", "copied", "mortality_18", "--sex", "m", "--age", 45, "--json").out)
    steps = {(each["table"], each["step"]): each for each in found["steps"] if each["sets_cell"]}
    assert found["sources"]["pool"]["inputs"][0]["file"] == "experience.csv"
    assert [steps["mortality", name]["value"] for name in ("exposure", "events", "round")] == [
        1_406_240,
        2490,
        0.001764,
    ]
    assert steps["mortality", "whittaker_henderson"]["parameters"]["smoothing"] == 0.5
    assert steps["mortality_18", "loading"]["fitted"]["factor"] == 1.18
    assert not {("mortality", "loading"), ("mortality", "splice")} & set(steps)
    text = cli("explain", "copied", "mortality", "--sex", "female", "--age", 80).out
    assert "population.csv" in text
    assert text.endswith("second order 0.048592, first order 0.065113 (origin: input)\n")


@pytest.mark.parametrize("name", bundled_studies())
def test_every_table_s_steps_end_at_its_published_rate(bundled, name):
    study = bundled(name)
    for cell in (
        study.rates.astype(object)
        .where(study.rates.notna(), None)
        .groupby("table_name")
        .sample(2, random_state=1)
        .itertuples()
    ):
        found = explain(study.release, cell.table_name, cell.sex, cell.age, cell.duration, cell.birth_year)
        assert found["steps"][-1]["value"] == (cell.second_order if cell.first_order is None else cell.first_order)
        assert found["sources"]
        assert explanation_lines(found)[-1].startswith("Published")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("reactivation", "--sex", "male", "--age", 40), "needs a --duration"),
        (("incidence", "--sex", "male", "--age", 40, "--duration", 1), "leave out --duration"),
        (("incidence", "--sex", "male", "--age", 90), "ages 15-70"),
        (("incidense", "--sex", "male", "--age", 40), "did you mean 'incidence'"),
    ],
)
def test_a_cell_that_is_not_there(bundled, cli, arguments, message):
    result = cli("explain", "dav1997", *arguments, "--workspace", bundled("dav1997").plan.workspace.root)
    assert result.status == 2
    assert message in result.err
