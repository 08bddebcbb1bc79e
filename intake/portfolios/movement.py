"""The movement table (Bestandsbewegung): in force at the start, what came and went, and in force at the end.

Exits are negative, so that in each year all other lines add up to the end.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple, Self

from tafelwerk import sql
from tafelwerk.intake.portfolios.reasons import Reasons
from tafelwerk.intake.summary import MovementLine
from tafelwerk.recipe.records import MovementRecord
from tafelwerk.recipe.sources import RecordsSource

START, END = "in force at the start", "in force at the end"
ENTRIES, LATE_ENTRIES, CHANGES = "entries", "late entries", "changes of amount"
OTHER_EXITS, REJECTED, TIMING = "other exits", "rejected rows", "timing of the extracts"
_PLACES = {START: 0, ENTRIES: 1, LATE_ENTRIES: 2, CHANGES: 3, OTHER_EXITS: 5, REJECTED: 6, TIMING: 7, END: 8}
_PLACE_OF_EXITS = 4


class _Booking(NamedTuple):
    """A row of `movement/bookings.sql`."""

    company: str | None
    pool: str | None
    opens_by: str
    opened: int
    closed: int
    exit_reason: int | None
    contracts: int
    amount: Decimal
    changed: int
    amount_before: Decimal


@dataclass
class _Sum:
    count: int = 0
    amount: Decimal = Decimal(0)
    contracts: int = 0
    """How many contracts the amount rests on."""

    def add(self, count: int, amount: Decimal, contracts: int) -> None:
        self.count, self.amount, self.contracts = self.count + count, self.amount + amount, self.contracts + contracts


@dataclass
class Books:
    """Gathers, bucket by bucket, the movement from the `first` to the `last` day."""

    first: date
    last: date
    exit_names: dict[int, str]
    has_amounts: bool
    extract_days: Sequence[date] = ()
    _bookings: list[_Booking] = field(default_factory=list)
    _in_extracts: dict[tuple[date, str], _Sum] = field(default_factory=lambda: defaultdict(_Sum))

    @classmethod
    def of_records(cls, source: RecordsSource, as_of: date | None, has_amounts: bool) -> Self:
        first, last = source.days()
        return cls(first, min(last, as_of or last), Reasons(source).names(), has_amounts)

    def add_covers(self, connection: sql.Connection, relation: str, characteristics: Collection[str] = ()) -> None:
        days = {"first": self.first, "last": self.last}
        found = sql.rows(connection, "movement/bookings", relation=relation, characteristics=characteristics, **days)
        self._bookings += [_Booking(**row) for row in found]

    def add_extracts(self, connection: sql.Connection) -> None:
        """From the extracts' own rows, so that a fault in the covers shows in the balance."""
        for day, item, count, amount, contracts in sql.run(connection, "movement/in_force").fetchall():
            self._in_extracts[day, item].add(count, amount, contracts)

    def movement(self) -> list[MovementLine]:
        owners = {(each.company, each.pool) for each in self._bookings} or {(None, None)}
        years = range(self.first.year, self.last.year + 1) if self.first <= self.last else range(0)
        lines: list[MovementLine] = []
        for company, pool in sorted(owners, key=str):
            own = [each for each in self._bookings if (each.company, each.pool) == (company, pool)]
            lines += [
                MovementLine(
                    company=company,
                    pool=pool,
                    year=year,
                    item=item,
                    count=total.count,
                    amount=float(total.amount) if self.has_amounts else None,
                    contracts=total.contracts,
                )
                for year in years
                for item, total in self._year(year, own).items()
                if item in (START, END) or total.count or total.amount
            ]
        return in_order(lines)

    def _year(self, year: int, bookings: list[_Booking]) -> dict[str, _Sum]:
        items: dict[str, _Sum] = defaultdict(_Sum, {START: _Sum(), END: _Sum()})
        for each in bookings:
            if each.opened < year <= each.closed:
                items[START].add(each.contracts, each.amount, each.contracts)
            if each.opened <= year < each.closed:
                items[END].add(each.contracts, each.amount, each.contracts)
            if each.opened == year and each.opens_by == "change":
                items[CHANGES].add(0, each.amount - each.amount_before, each.changed)
            elif each.opened == year:
                item = ENTRIES if each.opens_by == "entry" else LATE_ENTRIES
                items[item].add(each.contracts, each.amount, each.contracts)
            if each.closed == year and each.exit_reason is not None:
                item = self.exit_names.get(each.exit_reason, OTHER_EXITS)
                items[item].add(-each.contracts, -each.amount, each.contracts)
        eve, last = max(self.first, date(year, 1, 1)) - timedelta(1), min(self.last, date(year, 12, 31))
        for stock, day, sign in ((START, eve, -1), (END, last, 1)):
            if day in self.extract_days:
                items[stock] = self._in_extracts[day, "listed"]
                for item, kind in ((REJECTED, "rejected"), (TIMING, "timing")):
                    found = self._in_extracts[day, kind]
                    items[item].add(sign * found.count, sign * found.amount, 0)
        # The same contracts may stand at both ends and cancel out, so only the difference is sure to count.
        for item in items.keys() & {REJECTED, TIMING}:
            items[item].contracts = max(abs(items[item].count), 1)
        return items


def place_of(item: str) -> tuple[int, str]:
    return _PLACES.get(item, _PLACE_OF_EXITS), item


def in_order(lines: Iterable[MovementLine]) -> list[MovementLine]:
    return sorted(
        lines, key=lambda each: (each["company"] or "", each["pool"] or "", each["year"], place_of(each["item"]))
    )


def added_up(lines: Iterable[MovementLine], by_company: bool) -> list[MovementLine]:
    """A year has amounts only if all its lines have."""
    lines, totals = list(lines), dict[tuple[str | None, str | None, int, str], MovementLine]()
    for line in lines:
        company, pool = (line["company"], line["pool"]) if by_company else (None, None)
        empty: MovementLine = {**line, "company": company, "pool": pool, "count": 0, "amount": 0.0, "contracts": 0}
        total = totals.setdefault((company, pool, line["year"], line["item"]), empty)
        total["count"] += line["count"]
        total["contracts"] += line["contracts"]
        total["amount"] = (
            None if total["amount"] is None or line["amount"] is None else total["amount"] + line["amount"]
        )
    lacking = {key[:3] for key, total in totals.items() if total["amount"] is None}
    for key, total in totals.items():
        total["amount"] = None if key[:3] in lacking else round(total["amount"] or 0.0, 6)
    return in_order(totals.values())


def for_publication(lines: Iterable[MovementLine], least: int, secret: Collection[str] = ()) -> list[MovementRecord]:
    """The whole pool's movement, without any amount that rests on fewer than `least` contracts or would give one back.

    The amounts of the `secret` items are withheld however many contracts they rest on.
    """
    totals = added_up(lines, by_company=False)
    withheld: set[tuple[int, str]] = set()
    hides_stocks = any(0 < each["contracts"] < least for each in totals if each["item"] in (START, END))
    for year in {each["year"] for each in totals}:
        flows = [each for each in totals if each["year"] == year and each["item"] not in (START, END)]
        flows.sort(key=lambda each: (each["contracts"], each["item"]))
        hidden = [each for each in flows if each["contracts"] < least or each["item"] in secret]
        spare = [each for each in flows if each not in hidden]
        # The balance gives the sum of what is withheld, so that sum must rest on enough contracts of other items.
        while hidden and not _is_covered(hidden, least, secret):
            if not spare:
                hides_stocks = True
                break
            hidden.append(spare.pop(0))
        withheld |= {(year, each["item"]) for each in hidden}
    if hides_stocks:
        # One year's end is the next one's start, so any of them would give all the others back.
        withheld |= {(each["year"], stock) for each in totals for stock in (START, END)}
    return [
        MovementRecord(
            year=each["year"],
            item=each["item"],
            count=each["count"],
            amount=None if (each["year"], each["item"]) in withheld else each["amount"],
        )
        for each in totals
    ]


def _is_covered(hidden: list[MovementLine], least: int, secret: Collection[str]) -> bool:
    return len(hidden) > 1 and sum(each["contracts"] for each in hidden if each["item"] not in secret) >= least
