"""Exposure day by day, written from the conventions alone."""

import calendar
from collections import defaultdict
from datetime import date, timedelta
from functools import cache

DAY = timedelta(1)


@cache
def plus_months(origin, months):
    year, month = divmod(origin.year * 12 + origin.month - 1 + months, 12)
    return date(year, month + 1, min(origin.day, calendar.monthrange(year, month + 1)[1]))


@cache
def age_begins(definition, born, entered, age):
    return {
        "last_birthday": lambda: plus_months(born, 12 * age),
        "nearest": lambda: plus_months(born, 12 * age - 6),
        "calendar": lambda: date(born.year + age, 1, 1),
        "anniversary": lambda: plus_months(entered, 12 * (born.year + age - entered.year)),
    }[definition]()


def place_of(definition, born, entered, day):
    """The day's cell, the length of its year of age, and the day after that year."""
    age = day.year - born.year + 1
    while age_begins(definition, born, entered, age) > day:
        age -= 1
    years = day.year - entered.year
    duration = years + (plus_months(entered, 12 * years) <= day)
    since, until = age_begins(definition, born, entered, age), age_begins(definition, born, entered, age + 1)
    return (age, duration, day.year), (until - since).days, until


@cache
def days_counted(definition, born, entered, day, until):
    years = defaultdict(float)
    while day < until:
        cell, days, _ = place_of(definition, born, entered, day)
        years[cell] += 1 / days
        day += DAY
    return list(years.items())


def expose(
    records, first, last, studied, method="annual", definition="last_birthday", day_before=False, by_policy_year=False
):
    """{(age, duration, year): [exposure, events]} from (born, entered, left, reason, weight)."""
    cells = defaultdict(lambda: [0.0, 0.0])
    for born, entered, left, reason, weight in records:
        by_age, until = defaultdict(float), min(left or date.max, last + DAY)
        for cell, years in days_counted(definition, born, entered, max(entered, first), until):
            cells[cell][0] += weight * years
            by_age[cell[0]] += years
        if reason != studied:
            continue
        on_anniversary = left > entered and left == plus_months(entered, 12 * (left.year - entered.year))
        counted_on = left - DAY if day_before and on_anniversary else left
        if first <= counted_on <= last:
            cell, days, until = place_of(definition, born, entered, counted_on)
            cells[cell][1] += weight
            added = {"central": 0, "annual": (until - left).days / days, "dav": 1 - by_age[cell[0]]}
            if by_policy_year:
                since, until = (plus_months(entered, 12 * years) for years in (cell[1] - 1, cell[1]))
                added["annual"] = (until - left).days / days
                added["dav"] = added["annual"] + max((first - since).days, 0) / days
            cells[cell][0] += weight * added[method]
    return dict(cells)
