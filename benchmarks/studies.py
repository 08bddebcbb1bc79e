"""`tafelwerk run`, the whole process."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE

from benchmarks.measuring import HERE, TAFELWERK, Measured, measure, median, simulate, speed, target

REPRODUCIBLE = ("rates.parquet", "rates.csv", "steps.parquet")
_PLOT = "document.querySelector('#table-mortality ~ figure img')"
POOL_STUDY = """
format: 1
name: pool
sources:
  pool: {kind: records, data: simulated, path: pool/policies, window: {from: 2011-01-01, to: 2015-12-31}, events: death}
tables:
  mortality:
    experience: {source: pool, ages: [20, 64], filters: [{column: duration, range: [3, null]}]}
    second_order: [whittaker_henderson: {order: 3, smoothing: 0.5}]
"""


def _run(folder: Path, study: str, workspace: str = "workspace", *options: str) -> Measured:
    return measure([TAFELWERK, "run", study, "--year", 2026, "--workspace", workspace, *options], folder)


def whole_run(folder: Path) -> Iterator[str]:
    """dav2008t in a new workspace against importing dagster and great_expectations."""
    importing = [sys.executable, "-c", "import dagster, great_expectations"]
    rounds = [(_run(folder, "dav2008t", f"workspace_{each}"), measure(importing, folder)) for each in range(5)]
    ours, imports = map(median, zip(*rounds, strict=True))
    yield f"run {ours}; imports {imports}"
    yield speed("times as long", ours.seconds / imports.seconds, goal=2, floor=3.1)


def pool_run(folder: Path) -> Iterator[str]:
    """dav2021_pool in a new workspace, and after a changed λ, against the same imports."""
    study = shutil.copytree(HERE.parent / "studies" / "dav2021_pool", folder / "study") / "study.yaml"
    importing = [sys.executable, "-c", "import dagster, great_expectations"]
    text, new, changed, imports = study.read_text("utf-8"), [], [], []
    for smoothing in (20, 30, 40):
        study.write_text(text, "utf-8")
        new.append(_run(folder, "study", workspace := f"workspace_{smoothing}"))
        imports.append(measure(importing, folder))
        study.write_text(text.replace("smoothing: auto}", f"smoothing: {smoothing}, order: 3}}", 1), "utf-8")
        changed.append(_run(folder, "study", workspace, "--accept-drift", "Another λ"))
        imports.append(measure(importing, folder))
    cold = median(new)
    yield f"new workspace {cold}; λ changed {median(changed)}; imports {median(imports)}"
    yield speed("new workspace, times as long", cold.seconds / median(imports).seconds, goal=10, floor=22)
    yield speed("λ changed, times as long", median(changed).seconds / median(imports).seconds, goal=3, floor=4.8)


def preview(folder: Path) -> Iterator[str]:
    """From saving a changed λ in dav2008t to new plots in Chromium, against a run."""
    from playwright.sync_api import sync_playwright

    study = shutil.copytree(HERE.parent / "studies" / "dav2008t", folder / "study") / "study.yaml"
    text, waits, runs = study.read_text("utf-8"), [], []
    serving = subprocess.Popen([TAFELWERK, "preview", "study"], cwd=folder, stdout=PIPE, stderr=DEVNULL, text=True)
    with serving, sync_playwright() as playwright:
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(serving.stdout.readline().strip())
            time.sleep(10)  # until the first draft has its checks
            for smoothing in range(1, 8):
                runs.append(_run(folder, "study", f"workspace_{smoothing}"))
                before = page.evaluate(f"{_PLOT}.src")
                started = time.perf_counter()
                study.write_text(text.replace("smoothing: 0.5", f"smoothing: {smoothing}"), "utf-8")
                while not page.evaluate(f"old => {_PLOT}.src != old && {_PLOT}.complete", before):
                    time.sleep(0.01)
                waits.append(time.perf_counter() - started)
                time.sleep(3)
        finally:
            serving.terminate()
    run = median(runs)
    yield f"new plots after {statistics.median(waits):.2f} s; run {run}"
    yield speed("share of a run", statistics.median(waits) / run.seconds, goal=0.1, floor=0.05)


def refresh(folder: Path) -> Iterator[str]:
    """25 million policies in 47 deliveries, a third each Parquet, CSV and German CSV."""
    deliveries = simulate(folder, "pool", 25_000_000, "parquet,csv,german", companies=47)

    def run(label: str, study: str, most_read: int, workspace: str = "workspace") -> str:
        (folder / "study.yaml").write_text(study)
        done = _run(folder, ".", workspace)
        return target(f"{label}, {done}, deliveries read", done.err.count("  reading "), at_most=most_read)

    yield run("cold", POOL_STUDY, 47)
    (corrected,) = simulate(folder, "corrected", 700_000, seed=2).iterdir()
    shutil.move(corrected, deliveries / "simulated_07.parquet")
    yield run("one delivery changed", POOL_STUDY, 1)
    changed = POOL_STUDY.replace("smoothing: 0.5", "smoothing: 5")
    yield run("λ changed", changed, 0)
    changed = changed.replace("[3, null]", "[5, null]")
    yield run("a filter changed", changed, 0)
    yield run("cold again", changed, 47, "cold")
    warm, cold = folder / "workspace/releases/pool/2026.4", folder / "cold/releases/pool/2026.1"
    differing = [name for name in REPRODUCIBLE if (warm / name).read_bytes() != (cold / name).read_bytes()]
    yield target("files that differ from the cold run's", len(differing), at_most=0)


def recovery(folder: Path) -> Iterator[str]:
    """The paper's steps on a pool of the paper's size, against the rates that it was drawn from."""
    from support import recovery as compared
    from support.studies import Derived, plan_of

    study = HERE.parent / "docs" / "examples" / "dav2021_paper.yaml"
    done = _run(folder, str(study))
    pool = Derived(plan_of(study, folder / "workspace"), Path(done.out.splitlines()[-1]), [])
    active, disabled = (
        pool.stored(f"{source}__cells").query("event.isna()")["central_exposure"].sum()
        for source in ("policies", "claims")
    )
    yield f"{active:,.0f} active and {disabled:,.0f} disabled life-years; with simulation and upstream studies {done}"
    errors = compared.standard_errors(pool).abs()
    yield target(f"largest of {len(errors)} deviations in expected events, standard errors", errors.max(), at_most=3)
    estimated, true, error = compared.late_claims(pool)
    label = f"late claims {estimated:.2%} by chain ladder, {true:.2%} simulated, standard errors"
    yield target(label, abs(estimated - true) / error, at_most=3)
    for table, printed in compared.PRINTED_LOADINGS.items():
        found = pool.step(table, "loading")["curves"][0]["fitted"]["fluctuation"]
        yield f"fluctuation loading of {table}: {100 * found:.1f} %, printed {printed} %"
