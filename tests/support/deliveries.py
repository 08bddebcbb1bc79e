"""True histories written in each form in which insurers deliver them. Each gives its files and its source."""

from datetime import date

import pandas as pd

from support.brute_force import DAY
from support.histories import FIRST, LAST, YEAR_ENDS


def period_ends(frequency):
    return [YEAR_ENDS[0], *(day.date() for day in pd.date_range(FIRST, LAST, freq=frequency))]


def row(contract, day, **further):
    amount, tariff = contract.values_on(day)
    own = {"id": contract.id, "person": contract.person, "sex": contract.sex, "birth_date": contract.born}
    return own | {"entry_date": contract.entered, "amount": amount, "tariff": tariff} | further


def exit_of(contract):
    return {"exit_date": contract.left, "exit_reason": contract.reason}


def csv(rows):
    # Nothing may depend on the order of the rows.
    return pd.DataFrame(rows).sample(frac=1, random_state=1).to_csv(index=False)


def claims(contracts):
    return csv(
        {"id": contract.id, "event_date": each.day, "report_date": each.day + DAY * 40, "status": each.status}
        | {"end_date": each.ended, "end_reason": each.reason, "waiting_months": each.waiting_months}
        for contract in contracts
        for each in contract.claims
    )


def extract(contracts, day):
    return [row(each, day + DAY) for each in contracts if each.in_force(day)]


def exits(contracts, days):
    """A whole record only for a contract that no extract has seen."""
    return csv(
        ({"id": each.id} if any(map(each.in_force, days)) else row(each, each.entered)) | exit_of(each)
        for each in contracts
        if each.left
    )


def records_by_change(contracts):
    rows = [
        row(each, since, observed_from=since) | (exit_of(each) if since == each.values[-1][0] else {})
        for each in contracts
        for since, *_ in each.values
    ]
    return {"contracts.csv": csv(rows)}, {"kind": "records", "path": "contracts.csv"}


def records_that_repeat_their_exit(contracts):
    rows = [row(each, since, observed_from=since) | exit_of(each) for each in contracts for since, *_ in each.values]
    return {"contracts.csv": csv(rows)}, {"kind": "records", "path": "contracts.csv"}


def in_files(frequency, name):
    def form(contracts):
        days = period_ends(frequency)
        files = {f"extracts/{name.format(day)}.csv": csv(extract(contracts, day)) for day in days}
        return files | {"exits.csv": exits(contracts, days)}, {
            "kind": "snapshots",
            "path": "extracts",
            "exits": "exits.csv",
        }

    return form


def in_one_file(contracts):
    rows = [each | {"as_of": day} for day in YEAR_ENDS for each in extract(contracts, day)]
    files = {"extracts.csv": csv(rows), "exits.csv": exits(contracts, YEAR_ENDS)}
    return files, {"kind": "snapshots", "path": "extracts.csv", "exits": "exits.csv"}


def with_exits_inside(is_cumulative):
    """Each extract also lists the year's exits, or all so far."""

    def form(contracts):
        files = {}
        for before, day in zip([date.min, *YEAR_ENDS], YEAR_ENDS, strict=False):
            gone = [
                each for each in contracts if each.left and (is_cumulative or before < each.left) and each.left <= day
            ]
            rows = [each | {"exit_date": None, "exit_reason": None} for each in extract(contracts, day)]
            files[f"extracts/{day}.csv"] = csv([*rows, *(row(each, each.left) | exit_of(each) for each in gone)])
        return files, {"kind": "snapshots", "path": "extracts"}

    return form


FORMS = {
    "records by change": records_by_change,
    "records that repeat their exit": records_that_repeat_their_exit,
    "year-ends": in_files("YE", "Bestand_{:%d.%m.%Y}"),
    "quarter-ends": in_files("QE", "{}"),
    "month-ends": in_files("ME", "inforce_{:%Y%m%d}"),
    "one file": in_one_file,
    "exits inside": with_exits_inside(False),
    "all exits inside": with_exits_inside(True),
}


def delivered(form, contracts):
    files, source = FORMS[form](contracts)
    return files | {"claims.csv": claims(contracts)}, source | {"claims": {"path": "claims.csv"}}


def by_a_pool(contracts):
    """Year-ends, exits and claims, each in a folder for the company."""
    files = {}
    for company in {each.company for each in contracts}:
        own = [each for each in contracts if each.company == company]
        files |= {f"extracts/{company}/{day}.csv": csv(extract(own, day)) for day in YEAR_ENDS}
        files |= {f"exits/{company}/exits.csv": exits(own, YEAR_ENDS), f"claims/{company}/claims.csv": claims(own)}
    return files, {"kind": "snapshots", "path": "extracts", "exits": "exits", "claims": {"path": "claims"}}
