"""The columns of records, extracts, exits and claims."""

import re
from collections.abc import Collection
from dataclasses import replace

from tafelwerk.intake.layout.schema import MONEY, SEX, Field, Schema
from tafelwerk.intake.portfolios.reasons import Reasons
from tafelwerk.intake.vocabulary import BIRTH_YEAR_OR_MONTH_HEADERS, HEADERS, STATUS_WORDS, plain, whole_number, word
from tafelwerk.recipe.sources import AXIS_COLUMNS, RecordsSource, Role

STATUSES = {"accepted": 0, "declined": 1, "open": 2}
BY_DATE = ("birth_date", "entry_date", "exit_date")
BY_ENTRY_AGE = ("entry_age", "entry_date", "exit_date")
_LONGEST_WAIT = 60
"""Months. A larger number is more likely one of days."""


def _months(value: str, header: str) -> int | None:
    number = whole_number(re.sub(r" ?(monate?|months?)$", "", plain(value)))
    return number if number is not None and number <= _LONGEST_WAIT else None


_DATE = Field("date", "a date")
_OPTIONAL_DATE = replace(_DATE, required=False)
_ID = Field("id", required=False)
_CONTRACT_ID = replace(_ID, headers=HEADERS["id"] - {"claimid", "schadennummer"})
_WAITING = Field("whole", f"a number of months up to {_LONGEST_WAIT}", required=False, decode=_months)


def characteristics_of(wanted: Collection[str]) -> list[str]:
    """The further columns that the cells go by."""
    return sorted({"company", "pool", *wanted} - {*AXIS_COLUMNS, "sex", "amount", "report_date"})


def _contract_fields(source: RecordsSource, by_date: bool) -> dict[str, Field]:
    reason = "a known exit reason; list it under an event's `codes` or under `other_exits`"
    fields = {
        "id": _ID,
        "sex": SEX,
        "birth_date": replace(_DATE, last_resort=BIRTH_YEAR_OR_MONTH_HEADERS),
        "entry_date": _DATE,
        "exit_date": _OPTIONAL_DATE,
        "entry_age": replace(MONEY, in_place_of="birth_date" if by_date else None),
        "exit_age": MONEY,
        "exit_reason": Field("whole", reason, required=False, decode=Reasons(source).decode),
        "amount": MONEY,
        "report_date": _OPTIONAL_DATE,
    }
    return fields | ({"observed_from": _OPTIONAL_DATE, "waiting_months": _WAITING} if by_date else {})


def records_schema(source: RecordsSource, wanted: Collection[str]) -> Schema:
    """Of records that are counted file by file."""
    by_date = source.window is not None
    unused = {"exit_age"} if by_date else {*BY_DATE, "report_date"}
    return Schema(
        _contract_fields(source, by_date),
        tuple(("sex", *times, "exit_reason") for times in (BY_DATE, BY_ENTRY_AGE, ("entry_age", "exit_age"))),
        characteristics=frozenset({"company", "pool", *wanted}),
        unused=frozenset(unused | {"amount", "report_date"} - set(wanted)),
    )


def portfolio_schema(role: Role, source: RecordsSource, wanted: Collection[str]) -> Schema:
    """Of a file that is counted together with its company's others."""
    if role == "claims":
        return _claims_schema(source)
    fields = _contract_fields(source, by_date=True)
    del fields["exit_age"]
    # The movement table shows amounts where there are any, but only a study by amount needs them in every row.
    fields["amount"] = replace(MONEY, required="amount" in wanted)
    needs = ["person"] if source.count == "persons" else []
    fields |= dict.fromkeys(needs, _ID)
    if role == "records":
        needs += ["exit_date", "exit_reason", *(["id"] if source.claims else [])]
    else:
        needs.append("id")
        fields["id"] = _CONTRACT_ID
        del fields["waiting_months"]
    if role == "snapshots":
        fields["as_of"] = _DATE
    required = tuple(("sex", birth, "entry_date", *needs) for birth in ("birth_date", "entry_age"))
    if role == "exits":
        fields = {name: replace(field, required=False) for name, field in fields.items()}
        fields["exit_date"] = replace(_OPTIONAL_DATE, last_resort=frozenset({"date", "datum"}))
        required = (("id", "exit_date", "exit_reason"),)
    return Schema(fields, required, characteristics=frozenset(characteristics_of(wanted)))


def _claims_schema(source: RecordsSource) -> Schema:
    status = "a status (accepted, declined, open); declare what it stands for with the claims' `codes`"
    reason = "an end reason (reactivation, death, expiry, other); declare what it stands for with the claims' `codes`"
    fields = {
        "id": _CONTRACT_ID,
        "event_date": _DATE,
        "report_date": _OPTIONAL_DATE,
        "status": Field("whole", status, decode=lambda value, header: STATUSES.get(STATUS_WORDS.get(word(value), ""))),
        "end_date": _OPTIONAL_DATE,
        "end_reason": Field("whole", reason, required=False, decode=Reasons(source).decode_known),
        "waiting_months": _WAITING,
    }
    return Schema(fields, (("id", "event_date"),), characteristics=frozenset({"company"}))
