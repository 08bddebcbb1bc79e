"""`tafelwerk value`, the whole process."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import PROGRAMS, TAFELWERK, in_turns, measure, speed, target

COUNT = 1_000_000
# Each writes as many rows and digits as the valuation does.
WITH_PANDAS = """
import pandas as pd
rows = pd.read_csv("contracts.csv")
rows[["id"]].assign(a=rows.benefit / 7, b=rows.benefit / 17, c=rows.benefit / 23).to_csv("copy.csv", index=False)
"""
WITH_DUCKDB = """
CREATE TABLE contracts AS FROM 'contracts.csv';
COPY (SELECT id, benefit / 7, benefit / 17, benefit / 23 FROM contracts) TO 'copy.csv'
"""


def contracts() -> pd.DataFrame:
    random = np.random.default_rng(1)
    entry_age, end_age = random.integers(18, 51, COUNT), random.choice([55, 60, 63, 65, 67], COUNT)
    elapsed = random.integers(0, end_age - entry_age)
    columns = {"id": np.arange(COUNT), "product": "disability", "sex": random.choice(["male", "female"], COUNT)}
    columns |= {"entry_age": entry_age, "end_age": end_age, "elapsed": elapsed}
    claim_duration = pd.Series(random.integers(1, elapsed + 2), dtype="Int64").where(random.random(COUNT) < 0.03)
    return pd.DataFrame(columns | {"benefit": random.integers(300, 3000, COUNT) * 12, "claim_duration": claim_duration})


def against_reading_and_writing(folder: Path) -> Iterator[str]:
    """A million disability contracts under the monthly convention against reading and writing their CSV files."""
    contracts().to_csv(folder / "contracts.csv", index=False)
    measure([TAFELWERK, "run", "dav2021"], folder)
    ours, by_pandas, by_duckdb = in_turns(
        folder,
        [TAFELWERK, "value", "dav2021", "contracts.csv", "--interest", 0.0025, "--out", "values.csv"],
        [sys.executable, "-c", WITH_PANDAS],
        [sys.executable, PROGRAMS / "with_duckdb.py", WITH_DUCKDB],
        rounds=7,
    )
    assert pd.read_csv(folder / "values.csv")["reserve"].count() == COUNT
    yield f"tafelwerk {ours}; pandas {by_pandas}; DuckDB {by_duckdb}"
    yield speed("times as long as pandas", ours.seconds / by_pandas.seconds, goal=3, floor=0.55)
    yield speed("times as long as DuckDB", ours.seconds / by_duckdb.seconds, goal=3, floor=3.3)
    yield target("MB", ours.megabytes, at_most=1000)
