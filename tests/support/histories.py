"""True histories of insured persons, drawn from a seed. Nothing here knows the product."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

from support.brute_force import DAY, plus_months

FIRST, LAST = date(2019, 1, 1), date(2022, 12, 31)
YEAR_ENDS = [date(year, 12, 31) for year in range(FIRST.year - 1, LAST.year + 1)]
# Leap days, the days of extracts and the days after them.
AWKWARD = [
    date(2020, 2, 28),
    date(2020, 2, 29),
    date(2020, 3, 1),
    date(2021, 2, 28),
    date(2021, 3, 31),
    date(2021, 4, 1),
]
AWKWARD += [day + DAY * after for day in YEAR_ENDS for after in (0, 1)]


@dataclass
class Claim:
    day: date
    status: str
    waiting_months: int
    ended: date | None = None
    reason: str | None = None


@dataclass
class Contract:
    id: str
    person: str
    company: str
    sex: str
    born: date
    entered: date
    values: list
    """From which day on it has which amount and tariff."""
    left: date | None = None
    reason: str | None = None
    claims: list = field(default_factory=list)

    def in_force(self, day):
        return self.entered <= day and (self.left is None or day < self.left)

    def values_on(self, day):
        return [self.values[0], *(each for each in self.values if each[0] <= day)][-1][1:]


class Days:
    """One person's days. None comes twice or next to another, so that the order of things is never in doubt."""

    def __init__(self, draw):
        self.draw, self.taken = draw, set()

    def between(self, after, before):
        awkward = [day for day in AWKWARD if after < day < before]
        for _ in range(20):
            if (before - after).days < 2:
                break
            usual = after + timedelta(self.draw.randrange(1, (before - after).days))
            day = self.draw.choice(awkward) if awkward and self.draw.random() < 0.3 else usual
            if day not in self.taken:
                self.taken |= {day - DAY, day, day + DAY}
                return day
        return None


def draw_person(draw, number, company):
    days, horizon = Days(draw), LAST + DAY * 2
    born = (
        date(draw.choice([1972, 1980]), 2, 29)
        if draw.random() < 0.1
        else date(1965, 1, 1) + timedelta(draw.randrange(9000))
    )
    sex, contracts = draw.choice(["male", "female"]), []
    died = days.between(FIRST - DAY * 100, horizon) if draw.random() < 0.35 else None
    # The ids 7, 07 and 007 are three contracts.
    for zeros in range(draw.choice([1, 1, 2, 3])):
        entered = days.between(draw.choice([date(2012, 1, 1), FIRST]) - DAY * 200, died or LAST)
        if entered is None:
            continue
        values = [(entered, draw.randrange(1, 40) * 600, draw.choice("AB"))]
        contract = Contract("0" * zeros + str(number), f"P{number}", company, sex, born, entered, values)
        soon = min(died or horizon, entered + DAY * 200) if draw.random() < 0.3 else died or horizon
        contract.left = days.between(max(entered, FIRST - DAY * 100), soon) if draw.random() < 0.35 else None
        contract.reason = draw.choice(["lapse", "lapse", "expiry"]) if contract.left else None
        if died and not contract.left:
            contract.left, contract.reason = died, "death"
        contracts.append(contract)
    draw_claims(draw, days, contracts)
    for contract in contracts:
        for year_end in YEAR_ENDS[1:-1]:
            is_known = contract.entered <= year_end.replace(year=year_end.year - 1)
            if (
                is_known
                and contract.in_force(year_end + DAY)
                and year_end + DAY not in days.taken
                and draw.random() < 0.4
            ):
                contract.values.append((year_end + DAY, draw.randrange(1, 40) * 600, draw.choice("AB")))
    return contracts


def draw_claims(draw, days, contracts):
    """A claim is made on all contracts in force, or on one. An open one is the person's last."""
    after = FIRST - DAY * 400
    while draw.random() < 0.55 and (day := days.between(after, min(after + DAY * 1100, LAST + DAY))):
        covered = [each for each in contracts if each.in_force(day)]
        covered = covered if draw.random() < 0.7 else covered[:1]
        status, waiting = draw.choice(["accepted"] * 4 + ["declined", "open"]), draw.choice([0, 0, 3, 6])
        observed = plus_months(day, waiting)
        if waiting and observed in days.taken:
            waiting = 0
        days.taken |= {observed - DAY, observed, observed + DAY}
        back = (
            days.between(day, min(day + DAY * 700, LAST + DAY))
            if status == "accepted" and draw.random() < 0.6
            else None
        )
        for contract in covered:
            claim = Claim(day, status, waiting)
            if back and contract.in_force(back):
                claim.ended, claim.reason = back, "reactivation"
            elif status == "accepted" and contract.left and draw.random() < 0.5:
                claim.ended, claim.reason = contract.left, contract.reason
            contract.claims.append(claim)
        if status != "declined" and not back:
            return
        after = back or day


def draw_histories(seed, persons=240, companies=("north",)):
    """Companies number their contracts alike. All have been in force at some time after the first year-end."""
    draw = random.Random(seed)
    contracts = [
        each for company in companies for number in range(1, persons) for each in draw_person(draw, number, company)
    ]
    return [each for each in contracts if each.left is None or each.left > YEAR_ENDS[0]]
