"""A release names no company, and gives away nobody's sum."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from support import snapshot
from support.studies import SMALL, cells, csv, derive_text, quiet_session
from tafelwerk.recipe.message import Message
from tafelwerk.release.anonymity import Anonymiser, pool_names
from tafelwerk.release.checks import CheckResult

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

POOL = SMALL.replace("pool.csv", "in") + "drift: {}\n"
SUM = 7_654_321


def test_companies_of_earlier_releases_and_words_of_file_names_are_withheld(tmp_path, cli):
    names = ("Alpina_2025", "BoreaLeben_2025", "Cassia")
    derive_text(tmp_path, POOL, {f"in/{name}.csv": csv(cells(exposure=9e4 + n)) for n, name in enumerate(names)})
    (tmp_path / "in/Cassia.csv").unlink()
    release = derive_text(tmp_path, POOL, accepted_drift="Cassia has left, and Alpina's book went to Borea")
    assert release.lineage["drift"]["accepted"] == "[withheld] has left, and [withheld]'s book went to [withheld]"
    cli("withdraw", ".", "2026.1", "--reason", "CASSIA sent the wrong year")
    for name, content in snapshot(tmp_path / "workspace/releases").items():
        assert not re.search(rb"(?i)\b(alpina|borea|cassia)", content), name


def test_a_failed_check_that_names_companies_gives_neither_values_nor_cells(tmp_path):
    # Two letters are too few for the anonymiser, so only withholding keeps this name out.
    files = {f"in/{name}.csv": csv(cells(exposure=9e4 + n)) for n, name in enumerate(("Alpina", "Borea", "Cassia"))}
    files["in/Zq.csv"] = csv(cells().assign(events=lambda frame: 9 * frame["events"]))
    derived = derive_text(tmp_path, POOL, files)
    with quiet_session() as session:
        kept = {each.name: each for each in session.store(derived.plan).details("pool/cells").checks}
    assert {"file": "in/Zq.csv"} in kept["deliveries_alike"].cells
    published = derived.checks["pool/cells/deliveries_alike"]
    assert (published["passed"], published["cells"]) == (False, [])
    assert published["message_parts"] == {"template": "The workspace has the details.", "values": {}}
    assert not re.search(r"(?i)zq|alpina|borea|cassia", (derived.folder / "checks.json").read_text("utf-8"))


def test_names_are_withheld_however_deep_they_lie_in_a_result():
    inner = Message("{reason}", reason="Alpina's book")
    message = Message("{names: and }: {share:.1%}", names=[inner, "ALPINA"], share=0.5)
    across = Message("company {number} has left", number=12)
    result = CheckResult("x", "", "warning", False, message, across, False, 1, [], [{"variant": "Alpina", "age": 40}])
    published = Anonymiser(["Alpina", "Company 12"]).check(result).published("study/q/raw")
    assert published["message"] == "[withheld]'s book and [withheld]: 50.0%"
    assert published["message_parts"]["values"]["share"] == 0.5
    assert published["observed"] == "[withheld] has left"
    assert published["cells"] == [{"variant": "[withheld]", "age": 40}]
    assert not re.search(r"(?i)alpina|12", json.dumps(published))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Nürnberger, NUERNBERGER2024 und Nürnbergers Daten", "_, _2024 und _ Daten"),
        ("Süd-Stern and SuedStern", "_-_ and __"),
        ("the deaths in this delivery of Leben AG, 2025", "the deaths in this delivery of Leben AG, 2025"),
    ],
)
def test_spellings(text, expected):
    files = ["in/Nuernberger Leben deaths.csv", "in/SüdStern_delivery.csv"]
    (names,) = pool_names({"pool": {"companies": ["1", "2"]}}, {"pool": dict.fromkeys(files)})
    assert Anonymiser(names).text(text).replace("[withheld]", "_") == expected


@pytest.mark.parametrize("second_source", ["pool", "again"])
def test_no_figure_gives_back_one_person_s_sum(tmp_path, cli, second_source):
    pool = cells(exposure=20_000)
    pool = pool.assign(exposure_amount=pool["exposure"] * 9e6, events_amount=pool["events"] * 9e6)
    is_lone = (pool["sex"] == "female") & (pool["age"] == 31)
    pool.loc[is_lone, ["events", "events_amount"]] = 1, SUM
    study = """
sources: {pool: {kind: cells, path: pool.csv}}
tables:
  q:
    experience: &amounts {source: pool, weighting: amount}
    second_order: [trim: {ages: [30, 70]}, whittaker_henderson: {smoothing: 1}, calibrate: {}]
  both: {experience: {<<: *amounts, sexes: pooled}, second_order: [whittaker_henderson: {smoothing: 1}]}
"""
    if second_source == "again":
        study = study.replace("{pool:", "{again: {kind: cells, path: pool.csv}, pool:")
        study = study.replace("sexes: pooled", "source: again, sexes: pooled")
    derived = derive_text(tmp_path, study, {"pool.csv": csv(pool)})
    steps, fits = derived.release.frame("steps"), derived.release.frame("fits")
    texts = b" ".join(content for name, content in snapshot(derived.folder).items() if not name.endswith("parquet"))
    written = [float(each) for each in re.findall(r"\d+\.?\d*(?:e[+-]\d+)?", texts.decode().replace(",", ""))]
    figures = np.array([*written, *steps["value"], *fits["observed"]])
    with_sum = pool.assign(all=0).set_index(["sex", "age", "all"])["events_amount"]
    totals = [with_sum.groupby(level=key).sum()[own] for key, own in (("sex", "female"), ("age", 31), ("all", 0))]
    for telling in (SUM, SUM / (20_000 * 9e6), *totals):
        assert not np.isclose(figures, telling, rtol=1e-9, atol=0).any(), telling
    totals_checked = [each for each in derived.checks.values() if each["check"] == "totals_reconciled"]
    assert {(each["observed"], each["observed_parts"]) for each in totals_checked} == {(None, None)}
    events = steps.query("table_name == 'q' and step == 'events'")["value"].to_numpy()
    pd.testing.assert_series_equal(pd.Series(events), pool["events_amount"].mask(is_lone), check_names=False)
    assert re.search(r"events +withheld", cli("explain", ".", "q", "--sex", "female", "--age", 31).out)
    assert "withheld" not in cli("explain", ".", "q", "--sex", "female", "--age", 32).out
    assert cli("rebuild", ".").status == 0

    raw = derived.plan.raw("q")
    with quiet_session() as session:
        store = session.store(derived.plan)
        plotted = raw.shown(store, store.curves(raw.table), "rate")
    assert sum(frame["rate"].isna().sum() for frame in plotted.values()) == 1
