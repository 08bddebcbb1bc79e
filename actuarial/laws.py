"""Laws of mortality. With G = A·e^(Bx), the hazard μ at the whole age x is

gompertz  G          makeham  G + C          kannisto  G / (1 + G)          beard  G / (1 + K·G)
"""

from dataclasses import dataclass

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.likelihood import Counts, Fit, maximise

_THIRD_PARAMETER = {"makeham": "C", "beard": "K"}


def _log_hazard(name: str, parameters: Floats, years: Floats) -> tuple[Floats, Floats]:
    """ln μ and its derivatives, so many years from the age at which G is e to the first parameter."""
    gompertz, line = np.exp(parameters[0] + parameters[1] * years), np.column_stack([np.ones(len(years)), years])
    if name == "makeham":
        hazard = gompertz + parameters[2]
        return np.log(hazard), np.column_stack([line * (gompertz / hazard)[:, None], 1 / hazard])
    k = parameters[2] if name == "beard" else 1.0 if name == "kannisto" else 0.0
    damping = 1 + gompertz * k
    derivatives = line / damping[:, None]
    return np.log(gompertz / damping), np.column_stack(
        [derivatives, -gompertz / damping]
    ) if name == "beard" else derivatives


@dataclass(frozen=True)
class LawFit:
    name: str
    """'gompertz' too where another law's third parameter is best at 0."""
    centre: float
    fit: Fit

    def log_hazard(self, ages: Floats) -> tuple[Floats, Floats]:
        """And its standard error."""
        values, derivatives = _log_hazard(self.name, self.fit.parameters, ages - self.centre)
        return values, self.fit.standard_errors(derivatives)

    def parameters(self, asked: str) -> dict[str, float]:
        level, slope, *third = self.fit.parameters
        named = {"A": float(np.exp(level - slope * self.centre)), "B": float(slope)}
        return named | ({_THIRD_PARAMETER[asked]: float(sum(third))} if asked in _THIRD_PARAMETER else {})


def fit_law(name: str, ages: Floats, events: Floats, exposure: Floats) -> LawFit:
    """By Poisson likelihood on central exposure. C and K are at least 0."""
    needed = 3 if name in _THIRD_PARAMETER else 2
    if np.count_nonzero(events) < needed:
        raise MethodError(f"the law needs events at {needed} ages or more, but has them at {np.count_nonzero(events)}")
    centre, counts = float(np.average(ages, weights=events)), Counts(events, exposure)

    def fitted(law: str, start: Floats) -> LawFit:
        return LawFit(law, centre, maximise(counts, lambda each: _log_hazard(law, each, ages - centre), start))

    gompertz = fitted("gompertz", np.array([np.log(events.sum() / exposure.sum()), 0.0]))
    if name not in _THIRD_PARAMETER:
        return gompertz if name == "gompertz" else fitted(name, gompertz.fit.parameters)
    start = np.append(gompertz.fit.parameters, 0.0)
    if not _log_hazard(name, start, ages - centre)[1][:, 2] @ (events - gompertz.fit.expected) > 0:
        return gompertz
    own = fitted(name, start)
    return own if own.fit.parameters[2] > 0 else gompertz


def fit_denuit_goderniaux(ages: Integers, rates: Floats, last_age: int) -> float:
    """c in ln q = c·(last age − x)², by least squares."""
    if (unusable := ~((rates > 0) & (rates < 1) & (ages < last_age))).any():
        raise MethodError(f"the closing needs rates above 0 and below 1, which fails at {name_ages(ages[unusable])}")
    squares = (last_age - ages) ** 2.0
    return float(squares @ np.log(rates) / (squares @ squares))
