import shutil

import numpy as np
import pandas as pd
import pytest

from support import snapshot, write
from support.studies import cells, csv, derive_text, rates

pytestmark = pytest.mark.slow

STUDY = """
sources:
  pool:
    kind: records
    path: in
    events: death
    window: {from: 2011-01-01, to: 2015-12-31}
    maps: {group: {from: tariff, path: map.csv}}
    deliveries: {alpina: {dialect: {delimiter: ";"}}}
  given: {kind: rates, path: rates.csv}
  held: {kind: contracts, path: held.csv}
checks: {silent_delivery_events: 1000}
tables:
  q:
    experience:
      source: pool
      ages: [50, 60]
      filters: [{column: group, values: a}, {column: company, exclude: cassia}]
    start_from: given
    second_order: [calibrate: {}]
bases: {b: {mortality: q, order: second}, c: {mortality: given}}
valuations: {top: {kind: top_up, contracts: held, old: b, new: c, interest: 0.01}}
"""


def policies(seed):
    numbers = np.random.default_rng(seed)
    born = pd.Timestamp("1950-01-01") + pd.to_timedelta(numbers.integers(0, 5000, 400), "D")
    has_died = numbers.random(400) < 0.1
    return pd.DataFrame(
        {"sex": numbers.choice(["m", "f"], 400), "birth_date": born, "entry_date": "2005-03-01"}
        | {"exit_date": np.where(has_died, "2014-06-17", ""), "exit_reason": np.where(has_died, "death", "")}
        | {"tariff": numbers.choice([1, 2], 400)}
    )


def files(seed):
    return {
        "in/alpina.csv": policies(seed).to_csv(index=False, sep=";"),
        "in/borea.csv": csv(policies(seed + 1)),
        "in/cassia.csv": csv(policies(seed + 2)),
        "map.csv": "code,meaning\n1,a\n2,b\n" if seed == 1 else "code,meaning\n1,b\n2,a\n",
        "rates.csv": csv(rates(factor=seed)),
        "held.csv": f"id,product,sex,entry_age,end_age,elapsed,benefit\n7,term,m,40,60,3,{seed}234\n",
    }


@pytest.fixture
def folder(tmp_path):
    derive_text(tmp_path / "study", STUDY, files(1))
    return tmp_path / "study"


@pytest.fixture
def rebuild(folder, cli):
    def call(*options):
        before = snapshot(folder / "workspace")
        result = cli("rebuild", "test", "2026.1", "--workspace", folder / "workspace", *options)
        assert snapshot(folder / "workspace") == before
        return result

    return call


def test_it_uses_the_release_s_own_study_and_leaves_out_later_files(folder, rebuild):
    write(folder, {"study.yaml": "format: 1\nname: test\n" + STUDY.replace("50", "55"), "in/d.csv": csv(cells())})
    result = rebuild()
    assert result.status == 0, result.err
    assert "in/d.csv came after the release" in result.out and "given: from the original files" in result.out


def test_replaced_files_are_found_by_hash_under_any_name(folder, rebuild, tmp_path):
    write(tmp_path / "archive", {f"{number}.bak": content for number, content in enumerate(files(1).values())})
    write(folder, files(5))
    shutil.rmtree(folder / "workspace/records/test/kept")
    result = rebuild()
    assert result.status == 1
    assert "rates.csv is missing" in result.err.splitlines()[0]
    result = rebuild("--inputs", tmp_path / "archive")
    assert result.status == 0, result.err
    assert "in/alpina.csv from " in result.out and "valuation_top.parquet" in result.out


def test_without_the_deliveries_it_rebuilds_from_the_kept_cells(folder, rebuild):
    write(folder, files(5))
    shutil.rmtree(folder / "workspace/work")
    result = rebuild()
    assert result.status == 0, result.err
    for said in ("pool: from the cells kept", "rates.csv from its copy", "top is not rebuilt", "identical: rates.parq"):
        assert said in result.out
    kept = b"".join(snapshot(folder / "workspace/records").values())
    assert b"2014-06-17" not in kept and b",1234" not in kept


def test_kept_cells_that_were_changed_are_refused(folder, rebuild):
    shutil.rmtree(folder / "in")
    for path in (folder / "workspace/records/test/kept").iterdir():
        if path.read_bytes().startswith(b"PAR1"):
            path.write_bytes(path.read_bytes() + b" ")
    assert "missing or damaged" in rebuild().err
