import numpy as np
import pandas as pd
import pytest

from support import snapshot, write
from support.studies import csv, rates

pytestmark = pytest.mark.slow


def test_a_million_lives_give_back_their_true_rates(cli, tmp_path):
    truth = rates(range(15, 70), factor=8)
    write(tmp_path, {"truth.csv": csv(truth)})
    assert (
        cli(
            "simulate",
            "--mortality",
            "truth.csv",
            "--policies",
            1_000_000,
            "--companies",
            2,
            "--format",
            "parquet",
            "--out",
            "pool",
        ).status
        == 0
    )
    for method, expected_rate in (("annual", truth["rate"]), ("central", -np.log1p(-truth["rate"]))):
        options = ("--event", "death", "--method", method, "--by", "sex,age,duration", "--out", "cells.csv")
        assert cli("expose", "pool/policies", "--from", "2011-01-01", "--to", "2015-12-31", *options).status == 0
        cells = pd.read_csv(tmp_path / "cells.csv").merge(truth.assign(rate=expected_rate))
        for part in (cells, cells[cells["duration"] == 1]):
            expected = (part["exposure"] * part["rate"]).sum()
            assert expected > 1000
            assert part["events"].sum() / expected == pytest.approx(1, abs=3 / np.sqrt(expected))


def test_seed_decides_and_formats_agree(cli, tmp_path):
    write(tmp_path, {"q.csv": csv(rates(range(15, 70), factor=5))})
    tables = [
        part
        for role in ("mortality", "incidence", "reactivation", "disabled-mortality")
        for part in (f"--{role}", "q.csv")
    ]
    for out, options in {"a": (), "b": (), "c": ("--seed", 2), "d": ("--format", "german,parquet")}.items():
        assert cli("simulate", *tables, "--policies", 3000, "--companies", 2, "--out", out, *options).status == 0
        cli(
            "expose",
            f"{out}/claims",
            "--from",
            "2011-01-01",
            "--to",
            "2015-12-31",
            "--event",
            "reactivation",
            "--out",
            f"{out}.csv",
        )
    assert snapshot(tmp_path / "a") == snapshot(tmp_path / "b") != snapshot(tmp_path / "c")
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "d.csv").read_bytes()


def test_table_that_lacks_ages_is_refused(cli, tmp_path):
    write(tmp_path, {"q.csv": csv(rates(range(30, 70)))})
    result = cli("simulate", "--mortality", "q.csv", "--out", "pool")
    assert (result.status, "no male rate at ages 15-29" in result.err, (tmp_path / "pool").exists()) == (1, True, False)
