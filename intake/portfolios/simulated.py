"""Simulate a pool, company by company and in batches."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tafelwerk import sql
from tafelwerk.actuarial.arrays import Integers
from tafelwerk.intake.portfolios.simulated_files import write_company
from tafelwerk.intake.portfolios.simulated_pool import Batch, Pool
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.simulation import Simulation

_BATCH = 500_000


def company_sizes(policies: int, companies: int) -> Integers:
    """Falling with the square root of the rank, and adding up exactly."""
    shares = np.cumsum(np.arange(1, companies + 1) ** -0.5)
    return np.diff(np.round(shares / shares[-1] * (policies - companies)).astype(np.int64), prepend=0) + 1


def simulate(
    settings: Simulation, truth: Mapping[str, Curves], folder: Path, say: Callable[[str], None]
) -> dict[str, Any]:
    """Write the pool's files into `folder`. The result counts what was drawn, unreported claims too."""
    pool = Pool(settings, truth)
    with (
        TemporaryDirectory(dir=folder, prefix=".drawing-") as scratch,
        closing(sql.connect(spill=Path(scratch))) as connection,
        ThreadPoolExecutor(1) as writer,
    ):
        writing = writer.submit(lambda: None)
        for number, size in enumerate(company_sizes(settings.policies, settings.companies), 1):
            say(f"  simulating company {number} of {settings.companies}: {size:,} policies")
            for batch, start in enumerate(range(0, size, _BATCH)):
                drawn = pool.draw(np.random.default_rng([settings.seed, number, batch]), min(_BATCH, size - start))
                writing.result()  # the batch before, which was written while this one was drawn
                into = folder if start + _BATCH >= size else None
                writing = writer.submit(_store, connection, pool.with_ids(drawn), settings, number, into)
        writing.result()
    return dict(pool.counts)


def _store(
    connection: sql.Connection, drawn: dict[str, Batch], settings: Simulation, company: int, folder: Path | None
) -> None:
    """Add a batch to the company's tables. Its last batch comes with the `folder` that they then go to."""
    for kind, records in drawn.items():
        sql.run_on(connection, records, "simulation/append", table=kind)
        if folder:
            if sql.rows(connection, "store/count", table=kind)[0]["row_count"]:
                write_company(connection, kind, list(records), settings, company, folder)
            sql.run(connection, "simulation/drop", table=kind)
