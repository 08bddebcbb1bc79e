"""Time and peak memory of whole processes."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
BUILD = HERE.parent / "build" / "benchmarks"
PROGRAMS = HERE / "programs"
TAFELWERK = Path(sys.executable).with_name("tafelwerk")
MORTALITY = HERE.parent / "studies" / "dav2008t" / "printed_rates.csv"
Command = Sequence[object]


@dataclass
class Measured:
    seconds: float
    megabytes: float
    """Of the largest process."""
    out: str
    err: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measure(command: Command, folder: Path, **environment: str) -> Measured:
    launcher = [sys.executable, "-S", PROGRAMS / "timed.py"]
    # Users' Python keeps its bytecode, and its workspace where they stand.
    environment = {"PYTHONDONTWRITEBYTECODE": "", "TAFELWERK_WORKSPACE": "workspace"} | environment
    done = subprocess.run(
        list(map(str, [*launcher, *command])), cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    out, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, megabytes = json.loads(figures)
    return Measured(seconds, megabytes, out, done.stderr)


def median(runs: Sequence[Measured]) -> Measured:
    seconds, megabytes = statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs)
    return Measured(seconds, megabytes, runs[-1].out, runs[-1].err)


def in_turns(folder: Path, *commands: Command, rounds: int = 3) -> list[Measured]:
    """Each command's median time and highest peak. They take turns, so that a slow minute hits all alike."""
    runs = [[measure(command, folder) for command in commands] for _ in range(rounds)]
    return [median(own) for own in zip(*runs, strict=True)]


def target(label: str, value: float, at_least: float | None = None, at_most: float | None = None) -> str:
    holds = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    bound = f"at least {at_least:,g}" if at_most is None else f"at most {at_most:,g}"
    bound = f"{at_least:g} to {at_most:g}" if at_least is not None and at_most is not None else bound
    return f"{label}: {value:,.4g} ({bound}: {'holds' if holds else 'MISSED'})"


def speed(label: str, ratio: float, goal: float, floor: float, lower_is_better: bool = True) -> str:
    """Timings vary by a quarter, so only the `floor` fails. It is a third worse than the figure in the docs."""
    side, sign = ("at most", 1) if lower_is_better else ("at least", -1)
    goal_is = "met" if sign * ratio <= sign * goal else "not met"
    floor_is = "holds" if sign * ratio <= sign * floor else "MISSED"
    return f"{label}: {ratio:,.3g} (goal {side} {goal:g}: {goal_is}; floor {floor:g}: {floor_is})"


def simulate(folder: Path, out: str, policies: int, style: str = "parquet", companies: int = 1, seed: int = 1) -> Path:
    options = ["--policies", policies, "--companies", companies, "--format", style, "--seed", seed]
    measure([TAFELWERK, "simulate", "--mortality", MORTALITY, "--out", out, *options], folder)
    return folder / out / "policies"


@cache
def rivals_python() -> Path:
    """The packages compared against get an environment of their own."""
    python, uv = BUILD / "rivals" / "bin" / "python", [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--allow-existing", "--python", sys.executable, BUILD / "rivals"], check=True)
    subprocess.run([*uv, "pip", "install", "--compile-bytecode", "-p", python, "-r", HERE / "rivals.txt"], check=True)
    return python
