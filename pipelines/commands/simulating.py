"""`tafelwerk simulate`: a simulated pool from given tables, without a study."""

from pathlib import Path

from tafelwerk.intake.batch import judge_rejected, read_batch
from tafelwerk.intake.delivery import plan_jobs
from tafelwerk.intake.portfolios.simulated import simulate
from tafelwerk.pipelines.commands.file_jobs import scratch_database
from tafelwerk.pipelines.commands.options import say
from tafelwerk.recipe.curves import CELL, Curves, split_curves
from tafelwerk.recipe.errors import DataError, StudyError, blame
from tafelwerk.recipe.simulation import Simulation
from tafelwerk.recipe.sources import RatesSource, Wanted
from tafelwerk.release import read
from tafelwerk.release.files import json_bytes
from tafelwerk.release.workspace import Workspace
from tafelwerk.sql import frames


def simulate_files(settings: Simulation, out: Path, workspace: Workspace) -> list[str]:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise StudyError(f"--out {out} exists and is not an empty folder; name a new one")
    truth = {
        role: _table(given, out, workspace) for role, given in settings.truth.model_dump(exclude_none=True).items()
    }
    with scratch_database(out) as (_, scratch), blame("simulation"):
        (drawn := scratch / "drawn").mkdir()
        counts = simulate(settings, truth, drawn, say)
        note = {"data": "simulated", "parameters": settings.model_dump(mode="json"), "drawn": counts}
        (drawn / "README.json").write_bytes(json_bytes(note))
        out.mkdir(exist_ok=True)
        for path in drawn.iterdir():
            path.rename(out / path.name)
    return ["Simulated " + ", ".join(f"{count:,} {kind}" for kind, count in counts.items()), str(out)]


def _table(given: str, out: Path, workspace: Workspace) -> Curves:
    """A file of rates, or STUDY/TABLE for the second order in a study's latest release."""
    study, _, table = given.partition("/")
    if not Path(given).is_file():
        if not table.isidentifier() or not study.isidentifier():
            raise StudyError(f"'{given}' is neither a file of rates nor STUDY/TABLE")
        return split_curves(read(study, table=table, workspace=workspace.root).rename(columns={"second_order": "rate"}))
    jobs = plan_jobs(RatesSource(kind="rates", path=[given]), Path(), Wanted())
    with scratch_database(out) as (connection, scratch):
        summaries = read_batch(connection, jobs, scratch, say)
        judge_rejected(connection, summaries, workspace.rejected("simulate", Path(given).stem), 0, say)
        rows = frames.query(connection, "store/read", table="staged", ordered=False)
    if "rate" not in rows:
        raise DataError(f"{given}: no column for rate")
    for cause, faulty in (
        ("the cell is given twice", rows.duplicated([name for name in CELL if name in rows])),
        ("the rate is not between 0 and 1; put 'per mille' or '%' in its header", ~rows["rate"].between(0, 1)),
    ):
        if faulty.any():
            raise DataError(f"{given}, row {rows['row'][faulty].iloc[0]}: {cause}")
    return split_curves(rows)
