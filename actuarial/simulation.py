"""Draw lives and their exits from known rates. Days are whole numbers counted from 1 January 1970."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.actuarial.errors import MethodError

NO_EXIT = -1
_DAYS_PER_YEAR = 365.25
_CERTAIN = 30.0
"""The force that stands for a rate of 1."""


class Lives(NamedTuple):
    sex: Integers
    """0 for men, 1 for women."""
    born: Integers
    entered: Integers
    expires: Integers

    def take(self, chosen: np.ndarray) -> "Lives":
        return Lives(*(values[chosen] for values in self))


class Decrement(NamedTuple):
    rates: Floats
    """By sex, age and duration − 1; the last duration stands for all later ones. NaN where there is no rate."""
    levels: Floats | None = None
    """Each life's multiple of the force."""


def anniversary(origin: Integers, years: Integers) -> Integers:
    """origin + years, 29 February becoming 28 February."""
    month = _converted(origin, "D", "M")
    target = month + 12 * years
    day_of_month = origin - _converted(month, "M", "D")
    return np.minimum(_converted(target, "M", "D") + day_of_month, _converted(target + 1, "M", "D") - 1)


def calendar_year(days: Integers) -> Integers:
    return _converted(days, "D", "Y") + 1970


def _converted(times: Integers, unit: str, other: str) -> Integers:
    """From days, months or years since 1970 to another of these. Many lives share few dates, so those are looked up."""
    first, last = (times.min(), times.max()) if len(times) else (0, 0)
    if len(times) > 2 * (last - first + 1):
        return _converted(np.arange(first, last + 1), unit, other)[times - first]
    return times.astype(f"datetime64[{unit}]").astype(f"datetime64[{other}]").astype(np.int64)


def completed_years(origin: Integers, day: Integers) -> Integers:
    years = calendar_year(day) - calendar_year(origin)
    return years - (anniversary(origin, years) > day)


def draw_policies(
    random: Generator,
    count: int,
    window: tuple[int, int],
    entry_ages: tuple[int, int],
    end_ages: Sequence[int],
    male_share: float,
) -> Lives:
    """Policies in force at some time in the window. They start on the first of a month, fewer the longer ago."""
    months = np.arange(
        *(
            np.array([window[0] - 30 * 365, window[1] + 1]).astype("datetime64[D]").astype("datetime64[M]")
            + np.arange(2)
        )
    )
    starts = months.astype("datetime64[D]").astype(np.int64)
    starts = starts[starts <= window[1]]
    weights = np.exp(-0.06 * np.maximum(window[0] - starts, 0) / _DAYS_PER_YEAR)
    youngest, oldest = entry_ages[0] + 0.01, entry_ages[1] + 0.99
    parts, missing = [], count
    while missing:
        size = missing + missing // 8 + 16
        entered = random.choice(starts, size, p=weights / weights.sum())
        age = random.triangular(youngest, youngest + 0.2 * (oldest - youngest), oldest, size)
        born = entered - (age * _DAYS_PER_YEAR).astype(np.int64)
        term = random.choice(np.array(end_ages), size) - age.astype(np.int64)
        lives = Lives(
            (random.random(size) >= male_share).astype(np.int64), born, entered, anniversary(entered, term - 1)
        )
        parts.append(lives.take(np.flatnonzero((term > 1) & (lives.expires > window[0]))[:missing]))
        missing -= len(parts[-1].sex)
    return Lives(*map(np.concatenate, zip(*parts, strict=True)))


def draw_exits(
    random: Generator, lives: Lives, start: Integers, end: Integers, decrements: Sequence[Decrement]
) -> tuple[Integers, Integers]:
    """Each life's first exit from `start` to the day before `end`: its day, and its position in `decrements`.

    Forces are constant within a year of age and of duration. Exits are drawn by thinning: candidates come at a rate
    that bounds the life's force, and the true force decides on each, so the calendar is consulted for few lives.
    """
    with np.errstate(divide="ignore"):
        forces = [np.minimum(-np.log1p(-each.rates), _CERTAIN) for each in decrements]
    youngest = np.maximum(((start - lives.born - 2) / _DAYS_PER_YEAR).astype(np.int64), 0)
    oldest = np.maximum(((end - lives.born + 1) / _DAYS_PER_YEAR).astype(np.int64), youngest)
    bound = np.zeros(len(start))
    for force, each in zip(forces, decrements, strict=True):
        highest = _highest_between(np.nan_to_num(force).max(axis=2))
        _require_rates(force, lives, start, end)
        last = force.shape[1] - 1
        bound += highest[lives.sex, np.minimum(youngest, last), np.minimum(oldest, last)] * (
            1 if each.levels is None else each.levels
        )
    day, cause = end.copy(), np.full(len(start), NO_EXIT)
    waiting, clock = np.flatnonzero(bound > 0), start.astype(float)
    while len(waiting):
        clock[waiting] += random.exponential(365 / bound[waiting])
        waiting = waiting[clock[waiting] < end[waiting]]
        today, own = np.floor(clock[waiting]).astype(np.int64), lives.take(waiting)
        age, elapsed = completed_years(own.born, today), completed_years(own.entered, today)
        draw = (
            random.random(len(waiting))
            * bound[waiting]
            * (anniversary(own.born, age + 1) - anniversary(own.born, age))
            / 365
        )
        for position, (force, each) in enumerate(zip(forces, decrements, strict=True)):
            now = force[own.sex, age, np.minimum(elapsed, force.shape[2] - 1)] * (
                1 if each.levels is None else each.levels[waiting]
            )
            if np.isnan(now).any():
                raise MethodError(f"a table has no rate for some durations at {name_ages(age[np.isnan(now)])}")
            hit = (draw >= 0) & (draw < now)
            day[waiting[hit]], cause[waiting[hit]] = today[hit], position
            draw -= now
        waiting = waiting[draw >= 0]
    return day, cause


def _highest_between(by_age: Floats) -> Floats:
    """[sex, x, y]: the highest value at the ages x to y."""
    ages = np.arange(by_age.shape[1])
    return np.maximum.accumulate(np.where(ages[:, None] <= ages, by_age[:, None, :], 0.0), axis=2)


def _require_rates(force: Floats, lives: Lives, start: Integers, end: Integers) -> None:
    for sex in (0, 1):
        own = np.flatnonzero((lives.sex == sex) & (start < end))
        if len(own):
            youngest, oldest = (
                own[np.argmin((start - lives.born)[own], keepdims=True)],
                own[np.argmax((end - lives.born)[own], keepdims=True)],
            )
            ages = np.arange(
                completed_years(lives.born[youngest], start[youngest])[0],
                completed_years(lives.born[oldest], end[oldest] - 1)[0] + 1,
            )
            if len(lacking := ages[np.isnan(force[sex, ages]).all(axis=1)]):
                raise MethodError(f"a table has no {('male', 'female')[sex]} rate at {name_ages(lacking)}")


def draw_report_days(random: Generator, event_days: Integers, lag_shares: Sequence[float]) -> Integers:
    """A day in the calendar year that lies 0, 1, ... years after each event, and not before it."""
    year = (calendar_year(event_days) - 1970 + random.choice(len(lag_shares), len(event_days), p=lag_shares)).astype(
        "datetime64[Y]"
    )
    first, after = (each.astype("datetime64[D]").astype(np.int64) for each in (year, year + 1))
    return random.integers(np.maximum(first, event_days), after)


class Claims(NamedTuple):
    life: Integers
    """The position of the life that claims."""
    day: Integers
    ended: Integers
    cause: Integers
    """Of the end: `NO_EXIT`, or a position among the decrements of the disabled."""


def draw_histories(
    random: Generator,
    lives: Lives,
    start: Integers,
    end: Integers,
    active: Sequence[Decrement],
    disabled: Sequence[Decrement],
) -> tuple[Integers, Integers, Claims]:
    """Lives that are active at `start`, and may become disabled and active again any number of times.

    The first decrement of each state is death. The last of `active` is disablement, and the last of `disabled` is
    reactivation. Gives each life's exit as `draw_exits` does, and its claims.
    """
    day, cause = end.copy(), np.full(len(start), NO_EXIT)
    going_on, since, claims = np.arange(len(start)), start, []
    while len(going_on):
        own = [Decrement(each.rates, None if each.levels is None else each.levels[going_on]) for each in active]
        left, why = draw_exits(random, lives.take(going_on), since, end[going_on], own)
        is_disabled = why == len(active) - 1
        day[going_on[~is_disabled]], cause[going_on[~is_disabled]] = left[~is_disabled], why[~is_disabled]
        claiming, claimed = going_on[is_disabled], left[is_disabled]
        # Each state lasts a day at least, so that the files leave no doubt about the order.
        in_claim = lives.take(claiming)._replace(entered=claimed)
        ended, how = draw_exits(random, in_claim, np.minimum(claimed + 1, end[claiming]), end[claiming], disabled)
        claims.append(Claims(claiming, claimed, ended, how))
        day[claiming[how == 0]], cause[claiming[how == 0]] = ended[how == 0], 0
        is_back = how == len(disabled) - 1
        going_on = claiming[is_back]
        since = np.minimum(ended[is_back] + 1, end[going_on])
    return day, cause, Claims(*map(np.concatenate, zip(*claims, strict=True)))
