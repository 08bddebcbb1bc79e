"""The cells of true histories, counted one day at a time from the conventions alone."""

from collections import defaultdict
from itertools import groupby

import pandas as pd

from support.brute_force import DAY, place_of, plus_months
from support.histories import FIRST, LAST

CELL = ["company", "sex", "tariff", "age", "duration", "year", "event"]
DAYS = [FIRST + DAY * number for number in range((LAST - FIRST).days + 1)]


def running_claim(contract, day, statuses):
    for claim in contract.claims if contract.in_force(day) else ():
        if claim.status in statuses and claim.day <= day and (claim.ended is None or day < claim.ended):
            return claim
    return None


def ending(reasons):
    return "death" if "death" in reasons else reasons[0]


def active_days(life, statuses):
    """Of the contracts of one life, oldest first: (contract, origin of its duration, day, event or None)."""

    def at_risk(day):
        is_disabled = any(running_claim(each, day, statuses) for each in life)
        return [] if is_disabled else [each for each in life if each.in_force(day)]

    before = at_risk(FIRST - DAY)
    for day in DAYS:
        now = at_risk(day)
        if now:
            yield now[0], now[0].entered, day, None
        elif before:
            is_claim = any(running_claim(each, day, statuses) for each in life)
            yield (
                before[0],
                before[0].entered,
                day,
                "disability" if is_claim else ending([each.reason for each in before]),
            )
        before = now


def disabled_days(life, statuses):
    def claims_on(day):
        return [(each, claim) for each in life if (claim := running_claim(each, day, ("accepted",)))]

    before = claims_on(FIRST - DAY)
    for day in DAYS:
        now = claims_on(day)
        contract, claim = (now or before or [(None, None)])[0]
        if claim and day >= plus_months(claim.day, claim.waiting_months):
            event = None if now else ending([own.reason or each.reason for each, own in before])
            yield contract, claim.day, day, event
        before = now


def count(contracts, days_of, events, by_persons=False, open_share=0.0):
    """`days_of` is `active_days` or `disabled_days`. A row without an event is time at risk."""
    ordered = sorted(contracts, key=lambda each: (each.company, each.person, each.entered))
    alone = [[each] for each in ordered]
    persons = [list(own) for _, own in groupby(ordered, lambda each: (each.company, each.person))]
    cells = defaultdict(lambda: defaultdict(float))
    for share, statuses in ((open_share, ("accepted", "open")), (1 - open_share, ("accepted",))):
        for suffix, lives in (("", persons if by_persons else alone), ("_amount", alone)):
            for contract, origin, day, event in (each for life in lives for each in days_of(life, statuses)):
                amount, tariff = contract.values_on(origin if days_of is disabled_days else day)
                place, days_in_year, birthday = place_of("last_birthday", contract.born, origin, day)
                cell, weight = (
                    cells[contract.company, contract.sex, tariff, *place, event or ""],
                    share * (amount if suffix else 1),
                )
                if event is None:
                    cell["exposure" + suffix] += weight / days_in_year
                elif event in events:
                    cell["events" + suffix] += weight
                    cell["exposure" + suffix] += weight * (birthday - day).days / days_in_year
    frame = pd.DataFrame([dict(zip(CELL, cell, strict=True)) | sums for cell, sums in cells.items() if sums])
    return frame.set_index(CELL).fillna(0)
