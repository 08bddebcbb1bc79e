"""Survivors, life expectancy and commutation columns (Kommutationswerte), from rates at consecutive ages."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers

RADIX = 100_000


def survivors(rates: Floats) -> Floats:
    return RADIX * np.cumprod(np.concatenate([[1.0], 1 - rates[:-1]]))


def life_expectancy(rates: Floats, at_last_age: float | None = None) -> Floats:
    """With L = (lₓ + lₓ₊₁) / 2. A table that does not end on a rate of 1 has none, unless the last is given."""
    years = np.empty(len(rates))
    years[-1] = at_last_age if at_last_age is not None else 0.5 if rates[-1] == 1 else np.nan
    for age in reversed(range(len(rates) - 1)):
        years[age] = 1 - rates[age] / 2 + (1 - rates[age]) * years[age + 1]
    return years


def commutation(ages: Integers, rates: Floats, interest: float) -> dict[str, Floats]:
    """Dₓ = vˣ·lₓ and Cₓ = vˣ⁺¹·dₓ; Nₓ and Mₓ are their sums up to the last age."""
    living = survivors(rates) * (1 + interest) ** -ages.astype(float)
    dying = living * rates / (1 + interest)
    return {"Dx": living, "Nx": np.cumsum(living[::-1])[::-1], "Cx": dying, "Mx": np.cumsum(dying[::-1])[::-1]}
