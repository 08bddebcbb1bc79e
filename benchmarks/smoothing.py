"""Two-dimensional automatic smoothing, without the time for imports."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import HERE, PROGRAMS, measure, rivals_python, speed, target
from tafelwerk.actuarial import banded
from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.poisson import _Problem, graduate_poisson


class _NormalProblem(_Problem):
    """insurance-whittaker has only this fit in two dimensions: log rates, weighted by their events."""

    def likelihood(self, theta: Floats) -> tuple[float, Floats]:
        residuals = np.log(self.events / self.exposure) - theta
        return -(self.events * residuals**2).sum() / 2, self.events * residuals

    def weights(self) -> Floats:
        return self.events


def grid(ages: int, years: int) -> tuple[Floats, Floats]:
    age, year = np.ogrid[:ages, :years]
    hazard = np.exp(-7.5 + 0.07 * age - 0.015 * year + 0.1 * np.sin(age / 6) * np.cos(year / 5))
    exposure = np.full((ages, years), 200_000.0)
    return np.random.default_rng(1).poisson(exposure * hazard).astype(float), exposure


def against_insurance_whittaker(folder: Path) -> Iterator[str]:
    """60 ages by 30 years against insurance-whittaker: both λ chosen, the fit, and its standard errors."""
    events, exposure = grid(60, 30)
    graduate_poisson(events[:9, :9], exposure[:9, :9])  # SciPy imports its parts on first use
    started = time.perf_counter()
    normal = _NormalProblem(events, exposure, 2)
    smoothing = normal.best_smoothing()
    banded.inverse_diagonal(normal.fit(smoothing)[1])
    halfway = time.perf_counter()
    poisson = graduate_poisson(events, exposure)
    seconds = {"normal": halfway - started, "poisson": time.perf_counter() - halfway}
    # The Poisson fit is the normal fit of its own working values, so the other package can confirm it too.
    np.savez(
        folder / "grid.npz",
        events=events,
        observed=np.log(events / exposure),
        normal_smoothing=smoothing,
        poisson_smoothing=poisson.smoothing,
        working_values=poisson.log_hazard + events / poisson.expected - 1,
        working_weights=poisson.expected,
    )
    rival = measure([rivals_python(), PROGRAMS / "with_insurance_whittaker.py"], folder)
    theirs = np.load(folder / "theirs.npz")
    yield f"insurance-whittaker, normal fit: {theirs['seconds']:.2f} s, {rival.megabytes:,.0f} MB"
    for name, fitted in (("normal", normal.theta.reshape(events.shape)), ("poisson", poisson.log_hazard)):
        yield speed(
            f"{name} fit, {seconds[name]:.2f} s, times as fast",
            theirs["seconds"] / seconds[name],
            goal=5,
            floor=40,
            lower_is_better=False,
        )
        yield target("largest difference in a log rate at equal λ", np.abs(fitted - theirs[name]).max(), at_most=1e-6)
    code = "from benchmarks.smoothing import graduate_poisson, grid; graduate_poisson(*grid(101, 51))"
    large = measure([sys.executable, "-c", code], HERE.parent)
    yield target(f"101 ages by 51 years, whole process {large.seconds:.1f} s, MB", large.megabytes, at_most=1000)
