"""Cover that pays an annuity while a claim lasts: disability and care."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.valuation import Clock, Cover, net_premium, one_step_later


@dataclass(frozen=True)
class Claim:
    """How a claim begins and ends, and the share of the benefit that it pays."""

    incidence: Floats
    mortality: Floats
    reactivation: Floats | None = None
    pays: float = 1.0


class _Ahead:
    """A table's values along a claim, step by step. Copying whole runs of ages is faster than looking up each."""

    def __init__(self, clock: Clock, table: Floats, oldest: int, longest: int) -> None:
        years = np.arange(oldest + longest + 2) // clock.per_year
        by_duration = np.ascontiguousarray(table.take(years, axis=0, mode="clip").T)
        self.per_year, self.runs = clock.per_year, sliding_window_view(by_duration, longest + 1, axis=1)

    def of(self, ages: Integers, spent: int, length: int) -> Floats:
        """A row for each of the `ages`, which have all `spent` the same time in claim."""
        found, step, last = np.empty((len(ages), length)), 0, len(self.runs) - 1
        while step < length:
            duration = min((spent + step) // self.per_year, last)
            until = length if duration == last else min((duration + 1) * self.per_year - spent, length)
            found[:, step:until] = self.runs[duration, ages, step:until]
            step = until
        return found


def claim_annuity(
    clock: Clock, claim: Claim, age: Integers, spent: Integers, end: Integers, on_reactivation: Floats | None = None
) -> Floats:
    """aⁱ = 1 + (1 − qⁱ)(1 − r)·v·aⁱ₊₁ for 1 a year in advance; `age`, `spent` in claim and `end` are in steps.

    `on_reactivation` is what a life that is reactivated needs, by its age in steps.
    """
    age, spent, end = np.broadcast_arrays(age, spent, end)
    reactivation = np.zeros_like(claim.mortality) if claim.reactivation is None else claim.reactivation
    durations = np.arange(max(claim.mortality.shape[1], reactivation.shape[1]))
    dies, recovers = (
        clock.per_step(table).take(durations, 1, mode="clip") for table in (claim.mortality, reactivation)
    )
    stays = clock.discount * (1 - dies) * (1 - recovers)
    spent, steps = np.clip(spent, 0, durations[-1] * clock.per_year), np.maximum(end - age, 0)
    returning = None if on_reactivation is None else recovers * (1 - dies / 2)
    stays_ahead = _Ahead(clock, stays, age.max(initial=0), steps.max(initial=0))
    values = np.empty(age.shape)
    for start in np.unique(spent):
        chosen = spent == start
        ages, row = np.unique(age[chosen], return_inverse=True)
        own_steps = steps[chosen]
        length = max(own_steps.max(), 1)
        staying, reached = stays_ahead.of(ages, start, length), np.ones((len(ages), length))
        np.cumprod(staying[:, :-1], axis=1, out=reached[:, 1:])
        if on_reactivation is not None and returning is not None:
            ahead = ages[:, None] + np.arange(length)
            returns = clock.look_up(returning, ahead, start + np.arange(length))
            reached *= 1 + clock.per_year * clock.discount * returns * on_reactivation.take(ahead + 1, mode="clip")
        totals = np.cumsum(reached, axis=1, out=reached)[row, own_steps - 1] / clock.per_year
        # A life outside the tables has no value, even where a single payment needs no rate.
        totals += 0 * staying[row, 0]
        values[chosen] = np.where(own_steps > 0, totals, 0.0)
    return values


_RECENT: dict[Any, Floats] = {}


def _new_claims(clock: Clock, claim: Claim, ages: Integers, ends: Integers, on_reactivation: Floats | None) -> Floats:
    """By end and age. The last few are kept, because a sensitivity or a band asks for the same ones many times."""
    given = claim.mortality, claim.reactivation, ages, ends, on_reactivation
    key = clock, *(each is not None and (each.shape, each.tobytes()) for each in given)
    if (found := _RECENT.get(key)) is None:
        if len(_RECENT) > 16:
            _RECENT.clear()
        found = _RECENT[key] = claim_annuity(clock, claim, ages[None, :], np.array(0), ends[:, None], on_reactivation)
    return found


def prospective(
    cover: Cover, mortality: Floats, claim: Claim, on_reactivation: Floats | None = None
) -> tuple[Floats, Floats]:
    """Benefits (Anwartschaftsbarwert) and premiums of an active life.

    Monthly, the annuity starts in the month after the event. Yearly, it starts in the middle of the year, and is
    the mean of the annuities at both ends less 1/24.
    """
    clock, falls, dies = cover.clock, cover.rate(claim.incidence), cover.rate(mortality)
    ends, own_end = np.unique(cover.benefit_end * clock.per_year, return_inverse=True)
    first = cover.age.min()
    ages = np.arange(first, ends[-1] + 2)
    new_claims = _new_claims(clock, claim, ages, ends, on_reactivation)
    now, then = (new_claims[own_end[:, None], np.minimum(cover.age - first + ahead, len(ages) - 1)] for ahead in (0, 1))
    worth = clock.discount * then if clock.per_year > 1 else clock.discount**0.5 * ((now + then) / 2 - 1 / 24)
    stays = (1 - falls) * (1 - dies)
    return cover.value(falls * (1 - dies / 2) * worth, stays, cover.end), cover.premiums(stays)


def higher_layer(cover: Cover, mortality: Floats, first: Claim, claim: Claim) -> Floats:
    """An active life's prospect of a higher layer of care.

    On its way there a life may be at a lower level, where it pays no premium and so does not lapse. The value is
    therefore that without lapse, less what those give up who lapse while active.
    """
    kept = prospective(replace(cover, lapse=0.0), mortality, claim)[0]
    if not cover.lapse:
        return kept
    stays = (1 - cover.rate(first.incidence)) * (1 - cover.rate(mortality))
    given_up = cover.clock.discount * stays * cover.lapses * one_step_later(kept)
    return kept - cover.value(given_up, stays, cover.premium_end)


@dataclass(frozen=True)
class Costs:
    acquisition: float
    """α, of the premium sum."""
    collection: float
    """β, of each premium."""
    claims: float
    """γ, of each annuity paid."""


def reactivation_deduction(cover: Cover, mortality: Floats, claim: Claim, costs: Costs) -> tuple[float, float, float]:
    """For one contract: the simplified premium, the true one, and the deduction from reactivation that equates them.

    The simplified formula (Formelvereinfachung) frees a claim's whole reserve on reactivation. In truth the life needs
    an active reserve again, (1 + γ)·aᵃⁱ − P·(1 − β)·ä, as far as that is positive.
    """
    assert claim.reactivation is not None
    reactivation, years = claim.reactivation, (cover.premium_end - cover.entry).astype(float)

    def premium(benefits: Floats, premiums: Floats) -> float:
        loaded = (1 + costs.claims) * benefits[:, 0], (1 - costs.collection) * premiums[:, 0]
        return float(net_premium(*loaded, costs.acquisition, years)[0])

    def deducted(share: float) -> float:
        return premium(*prospective(cover, mortality, replace(claim, reactivation=reactivation * (1 - share))))

    benefits, premiums = prospective(cover, mortality, claim)
    simplified = premium(benefits, premiums)
    reserve = (1 + costs.claims) * benefits[0] - simplified * (1 - costs.collection) * premiums[0]
    needed = np.concatenate([np.zeros(cover.age[0, 0]), np.maximum(reserve, 0) / (1 + costs.claims)])
    true = premium(*prospective(cover, mortality, claim, needed))
    if not np.isfinite(true):
        raise MethodError("the tables do not cover the contract, or no premium pays for its costs")
    if true <= deducted(0):
        return simplified, true, 0.0
    if true > deducted(1):
        raise MethodError("no deduction from reactivation makes up for the simplified formula")
    return simplified, true, float(scipy.optimize.brentq(lambda share: deducted(share) - true, 0, 1, xtol=1e-10))
