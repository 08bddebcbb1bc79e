"""The example of a single insurer: its extracts and its claims file give its disability table."""

import re
import shlex

import pytest

from support import REPOSITORY, write
from support.studies import derive

pytestmark = pytest.mark.slow

STUDY = (REPOSITORY / "docs/examples/berufsunfaehigkeit.yaml").read_text("utf-8")


def test_the_study_is_short_and_finds_the_rates_that_the_claims_were_drawn_from(tmp_path, cli):
    assert len(STUDY.splitlines()) < 40
    truth = derive("dav2021", tmp_path / "workspace")
    simulate = re.search(r"tafelwerk (simulate.*?)\nformat", STUDY, re.DOTALL)[1].replace("#", "")
    assert cli(*shlex.split(simulate)).status == 0
    own = derive(write(tmp_path, {"study.yaml": STUDY}), tmp_path / "workspace")

    raw = own.stored("invalidisierung__raw").merge(truth.table("incidence"), on=["sex", "age"])
    expected = (raw["exposure"] * raw["second_order"]).sum()
    assert expected > 1000
    assert raw["events"].sum() / expected == pytest.approx(1, abs=3 / expected**0.5)
    for sex in ("male", "female"):
        ratios = own.curve("invalidisierung", sex) / truth.curve("incidence", sex)
        assert ratios.loc[30:60].between(0.8, 1.25).all()

    claims = own.lineage["sources"]["bestand"]["open_claims"]
    assert claims["share"] == pytest.approx(0.75, abs=0.04)
    report = (own.folder / "report.html").read_text("utf-8")
    assert "Bestandsbewegung" in report and "offene Leistungsfälle" in report
