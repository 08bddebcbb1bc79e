"""Present values (Barwerte) of a benefit of 1, for many contracts at once.

A table is an array by attained age and duration − 1, NaN where it has no rate. A path has a row for each contract and
a column for each step since entry. A value that needs a missing rate comes out as NaN.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers


@dataclass(frozen=True)
class Clock:
    """Yearly or monthly steps, and their discount."""

    per_year: int
    interest: float

    @property
    def discount(self) -> float:
        return (1 + self.interest) ** (-1 / self.per_year)

    def per_step(self, yearly: Floats) -> Floats:
        return yearly if self.per_year == 1 else 1 - (1 - yearly) ** (1 / self.per_year)

    def read(self, table: Floats, age: Integers, spent: Integers) -> Floats:
        """The rate for one step, at an age and a time in the state that are both given in steps."""
        return self.look_up(self.per_step(table), age, spent)

    def look_up(self, table: Floats, age: Integers, spent: Integers) -> Floats:
        by_step = np.repeat(table, self.per_year, axis=0)
        column = np.clip(spent // self.per_year, 0, table.shape[1] - 1) if table.shape[1] > 1 else 0
        return by_step.take(np.minimum(age, len(by_step) - 1) * table.shape[1] + column)


@dataclass(frozen=True)
class Cover:
    """Contracts by their ages in years."""

    clock: Clock
    entry: Integers
    end: Integers
    benefit_end: Integers
    premium_end: Integers
    lapse: float = 0.0
    """Yearly. A contract lapses in place of paying a premium, so never after the last."""

    @cached_property
    def time(self) -> Integers:
        return np.arange((np.maximum(self.end, self.benefit_end) - self.entry).max() * self.clock.per_year + 1)[None, :]

    @cached_property
    def age(self) -> Integers:
        return self.in_steps(self.entry) + self.time

    @cached_property
    def lapses(self) -> Floats:
        """The share of those who survive a step that lapses at its end."""
        return np.where(self.age + 1 < self.in_steps(self.premium_end), self.clock.per_step(np.array(self.lapse)), 0.0)

    def in_steps(self, ages: Integers) -> Integers:
        return ages[:, None] * self.clock.per_year

    def before(self, ages: Integers) -> np.ndarray:
        return self.age < self.in_steps(ages)

    def rate(self, table: Floats) -> Floats:
        return self.clock.read(table, self.age, self.time)

    def value(self, flow: Floats | float, stays: Floats, until: Integers, final: float = 0.0) -> Floats:
        """V(t) = flow(t) + v·stays(t)·(1 − lapse)·V(t + 1), and V = `final` at the age `until`."""
        is_running = self.before(until)
        carried = np.ascontiguousarray(np.where(is_running, self.clock.discount * stays * (1 - self.lapses), 0.0).T)
        at_the_end = np.where(self.age == self.in_steps(until), final, 0.0)
        values = np.ascontiguousarray(np.where(is_running, flow, at_the_end).T)
        # For one contract, plain numbers are ten times as fast as arrays of one.
        is_single = values.shape[1] == 1
        by_step, carried_by_step = (each[:, 0].tolist() if is_single else list(each) for each in (values, carried))
        for step in range(len(values) - 2, -1, -1):
            by_step[step] += carried_by_step[step] * by_step[step + 1]
        return np.array([by_step]) if is_single else values.T

    def premiums(self, stays: Floats) -> Floats:
        """The value of 1 a year, in advance."""
        return self.value(1 / self.clock.per_year, stays, self.premium_end)


def one_step_later(path: Floats) -> Floats:
    return np.pad(path[:, 1:], ((0, 0), (0, 1)))


def closed_for_good(table: Floats) -> Floats:
    """Continue each duration that ends on a rate of 1 with 1, so that lifelong cover needs no end age."""
    known = ~np.isnan(table)
    last = len(table) - 1 - np.argmax(known[::-1], axis=0)
    is_closed = table[last, np.arange(table.shape[1])] == 1
    return np.where((np.arange(len(table))[:, None] > last) & is_closed, 1.0, table)


def assurance(cover: Cover, mortality: Floats, on_survival: float) -> tuple[Floats, Floats]:
    """Benefits and premiums of 1 at the end of the step of death, and `on_survival` at the end age."""
    dies = cover.rate(mortality)
    return cover.value(cover.clock.discount * dies, 1 - dies, cover.end, on_survival), cover.premiums(1 - dies)


def deferred_annuity(cover: Cover, mortality: Floats, in_payment: Floats | None = None) -> tuple[Floats, Floats]:
    """Benefits and premiums of 1 a year in advance from the end age, with nothing on death.

    The durations of `in_payment` count from the annuity's start.
    """
    is_deferred, dies = cover.before(cover.end), cover.rate(mortality)
    if in_payment is not None:
        dies = np.where(
            is_deferred, dies, cover.clock.read(in_payment, cover.age, cover.age - cover.in_steps(cover.end))
        )
    return cover.value(~is_deferred / cover.clock.per_year, 1 - dies, cover.benefit_end), cover.premiums(1 - dies)


def surrender_payments(cover: Cover, stays: Floats, paid: Floats) -> Floats:
    """The value of paying the path `paid` to those who lapse (Rückkaufswert)."""
    on_lapse = np.where(cover.lapses > 0, stays * cover.lapses * one_step_later(paid), 0.0)
    return cover.value(cover.clock.discount * on_lapse, stays, cover.premium_end)


def net_premium(benefits: Floats, premiums: Floats, zillmer: float, years: Floats) -> Floats:
    """P·ä = benefits + Zillmer rate × premium sum. 0 where no premium is due; NaN where none can pay for it."""
    left = premiums - zillmer * years
    return np.where(years > 0, benefits / np.where(left > 0, left, np.nan), 0 * benefits)
