"""The share of men in a portfolio, and the unisex rate that follows."""

import numpy as np

from tafelwerk.actuarial.arrays import Floats


def moving_share(start: float, male_stays: Floats, female_stays: Floats) -> Floats:
    """The male share before each year, as the sexes leave at their own rates (Entmischung).

    Once nobody is left, the share stays as it was.
    """
    shares = np.empty(len(male_stays))
    for year, (male, female) in enumerate(zip(male_stays, female_stays, strict=True)):
        shares[year] = start
        if (left := start * male + (1 - start) * female) > 0:
            start = start * male / left
    return shares


def mix(share: Floats | float, male: Floats, female: Floats) -> Floats:
    """share·male + (1 − share)·female; exactly their rate where they agree, so that a closing 1 stays 1."""
    return np.where(male == female, male, share * male + (1 - share) * female)
