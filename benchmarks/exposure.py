"""`tafelwerk expose` by sex, age and duration over five years: the whole process, row validation included."""

import re
import shutil
import statistics
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.measuring import (
    MORTALITY,
    PROGRAMS,
    TAFELWERK,
    Command,
    Measured,
    in_turns,
    measure,
    rivals_python,
    simulate,
    speed,
    target,
)

CELL = ["sex", "age", "duration"]
GERMAN = "delim = ';', dateformat = '%d.%m.%Y'"


def expose(*arguments: object, out: str = "ours.csv") -> Command:
    window = ["--from", "2011-01-01", "--to", "2015-12-31"]
    return [TAFELWERK, "expose", *arguments, *window, "--event", "death", "--by", ",".join(CELL), "--out", out]


def against_actxps(folder: Path) -> Iterator[str]:
    """5 million policies against actxps: expose_py, then the same grouping."""
    (policies,) = simulate(folder, "pool", 5_000_000).iterdir()
    actxps = [rivals_python(), PROGRAMS / "with_actxps.py"]
    yield from _agreement(folder, policies, actxps)
    # A run of one second is at the mercy of a shared machine, so its median needs more rounds than usual.
    ours, theirs = in_turns(folder, expose(policies), [*actxps, policies, "theirs.csv"], rounds=7)
    yield f"tafelwerk {ours}; actxps {theirs}"
    yield speed("times as fast", theirs.seconds / ours.seconds, goal=20, floor=16, lower_is_better=False)
    yield target("share of its memory", ours.megabytes / theirs.megabytes, at_most=0.2)


def _agreement(folder: Path, policies: Path, actxps: Command) -> Iterator[str]:
    """actxps drops a policy year that began before the window, counts the day of exit, and ages at the anniversary."""
    new = duckdb.read_parquet(str(policies)).filter(
        "entry_date >= '2011-01-01' AND exit_date IS DISTINCT FROM entry_date"
    )
    new = new.filter("exit_date IS NULL OR exit_date > '2011-01-02'")
    # actxps counts years from the day before issue, and so finds two in the one year that ends on 29 February 2012.
    new = new.filter("entry_date <> '2011-03-01' OR exit_date IS DISTINCT FROM '2012-03-01'")
    new.write_parquet(str(folder / "new.parquet"))
    earlier = "* REPLACE (exit_date - (exit_reason <> 'death')::INTEGER AS exit_date)"
    new.select(duckdb.SQLExpression(earlier)).write_parquet(str(folder / "earlier.parquet"))
    measure(expose("new.parquet", "--age", "anniversary"), folder)
    measure([*actxps, "earlier.parquet", "theirs.csv"], folder)
    ours, theirs = (pd.read_csv(folder / name, index_col=CELL) for name in ("ours.csv", "theirs.csv"))
    gaps = ours.sub(theirs, fill_value=0).abs().max()
    yield f"the policies issued in the window give {len(ours):,} cells and {ours['events'].sum():,} deaths"
    yield target("largest difference in a cell's exposure", gaps["exposure"], at_most=1e-6)
    yield target("largest difference in a cell's deaths", gaps["events"], at_most=0)


def against_scan(folder: Path) -> Iterator[str]:
    """25 million policies in one file against a bare DuckDB scan of the same columns, which hashes each value."""
    for style, reader, amount in (("parquet", "read_parquet('{}')", "amount"), ("german", None, "Summe")):
        (policies,) = simulate(folder, style, 25_000_000, style).iterdir()
        rows = (reader or f"read_csv('{{}}', {GERMAN})").format(policies.relative_to(folder))
        scan = f"SELECT count(*), bit_xor(hash(COLUMNS(* EXCLUDE ({amount})))) FROM {rows}"
        ours, bare = in_turns(
            folder, expose(policies, out=f"{style}.csv"), [sys.executable, PROGRAMS / "with_duckdb.py", scan]
        )
        assert ours.out.startswith("25,000,000 records") and bare.out.startswith("[(25000000,"), (ours.out, bare.out)
        yield f"{style}: tafelwerk {ours}; scan {bare}"
        yield speed("times as long", ours.seconds / bare.seconds, goal=10, floor=12 if style == "parquet" else 8)
        yield target("MB", ours.megabytes, at_most=2000)
    limited = measure(expose(policies, out="limited.csv"), folder, TAFELWERK_MEMORY_LIMIT="300MB")
    yield target(f"german with a limit of 300MB, {limited.seconds:.0f} s, MB", limited.megabytes, at_most=300)
    results = {(folder / f"{name}.csv").read_bytes() for name in ("parquet", "german", "limited")}
    yield target("different results among the three", len(results), at_most=1)


def billion_life_years(folder: Path) -> Iterator[str]:
    """Ten deliveries of 100 million life-years each against each of them alone, with a memory limit of 300MB."""
    pieces = [simulate(folder, f"piece_{seed}", 26_300_000, seed=seed) for seed in range(10)]

    def limited(*some: Path, out: str) -> Measured:
        return measure(expose(*some, out=out), folder, TAFELWERK_MEMORY_LIMIT="300MB")

    # Within this limit a run takes one core. The two sides run at once, since one is too long for them to take turns.
    with ThreadPoolExecutor(1) as beside:
        running = beside.submit(limited, *pieces, out="together.csv")
        alone = [limited(piece, out="alone.csv") for piece in pieces]
        together = running.result()
    for piece in pieces:
        shutil.rmtree(piece)
    seconds, years = statistics.mean(run.seconds for run in alone), statistics.mean(map(_life_years, alone))
    yield f"{years:,.0f} life-years: {seconds:.2f} s on average; {_life_years(together):,.0f} life-years: {together}"
    growth = together.seconds / seconds / (_life_years(together) / years)
    yield speed("growth of time over growth of input", growth, goal=1, floor=1.33)
    yield target("MB", together.megabytes, at_most=300)


def _life_years(run: Measured) -> float:
    return float(re.findall(r"exposure ([\d,.]+),", run.out)[0].replace(",", ""))


def year_ends(folder: Path) -> Iterator[str]:
    """Ten year-ends of 5 million contracts with their exits, against as many rows of records, and against half."""
    window = ["--from", "2011-01-01", "--to", "2019-12-31"]

    def extracts(out: str, policies: int) -> tuple[Command, int]:
        options = ["--policies", policies, "--companies", 1, "--format", "parquet", "--kind", "snapshots"]
        measure([TAFELWERK, "simulate", "--mortality", MORTALITY, "--out", out, *options, *window], folder)
        ((rows,),) = duckdb.read_parquet(str(folder / out / "year_ends" / "*")).count("*").fetchall()
        files = [f"{out}/year_ends", "--kind", "snapshots", "--exits", f"{out}/exits"]
        return [*expose(*files), *window], rows

    (whole, rows), (half, half_rows) = extracts("whole", 7_800_000), extracts("half", 3_900_000)
    (records,) = simulate(folder, "records", rows).iterdir()
    ours, halved, theirs = in_turns(folder, whole, half, expose(records), rounds=1)
    yield f"{rows:,} rows of extracts {ours}; {half_rows:,} rows {halved}; as many records {theirs}"
    yield speed("times as long as records", ours.seconds / theirs.seconds, goal=3, floor=33)
    yield speed("growth of time over growth of input", ours.seconds / halved.seconds / (rows / half_rows), 1, 1.8)
    yield target("MB", ours.megabytes, at_most=1000)
