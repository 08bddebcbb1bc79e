"""Value contracts on a basis. Each distinct shape of contract is valued once."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.claim_annuities import Claim, claim_annuity, higher_layer, prospective
from tafelwerk.actuarial.valuation import (
    Clock,
    Cover,
    assurance,
    closed_for_good,
    deferred_annuity,
    net_premium,
    surrender_payments,
)
from tafelwerk.recipe.curves import CELL, Curves, as_array, split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.meaning import Side
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.safe_sides import on_the_unsafe_side
from tafelwerk.recipe.valuation.shapes import (
    GROUP,
    SHAPE,
    Shapes,
    in_claim,
    months_claimed,
    numbered,
    or_else,
    rows_of,
    shapes_of,
)

VALUES = ("benefits", "premiums", "net_premium", "entry_benefits", "entry_premiums", "premium_years")
"""For a benefit and a yearly premium of 1: their values now, the net premium, and their values at entry."""
GROSS = ("unit_gross_premium", "unit_gross_reserve")
"""For a benefit of 1, on a basis with costs."""

_LIFELONG = MAX_AGE + 1
_OLD_AGE = 100
"""From here on a closing rate of 1 can stand for the end of life."""
_AT_ONCE = 2000
_NAMED = 5


@dataclass(frozen=True)
class Tables:
    """A basis with its rates."""

    name: str
    basis: Basis
    roles: dict[str, Curves]
    caveats: set[Message] = field(default_factory=set, compare=False)
    """Gathers what the user should know of the values that were computed on it."""
    safe_sides: dict[str, Side] = field(default_factory=dict)
    """By role, where the rates are known to be loaded."""

    def has_birth_years(self) -> bool:
        return any(curve.birth_year for curves in self.roles.values() for curve in curves)


def tables_of(name: str, basis: Basis, rates: pd.DataFrame) -> Tables:
    """From the rows of all bases, as a release has them."""
    own = rates[rates["basis"] == name].groupby("role", sort=False)
    return Tables(name, basis, {role: split_curves(rows[[*CELL, "rate"]]) for role, rows in own})


class Lives:
    """The tables of a basis for one product, sex and birth year."""

    def __init__(self, tables: Tables, product: str, sex: str, birth_year: int | None, interest: float) -> None:
        self.basis, self.product, self.clock = tables.basis, product, Clock(tables.basis.per_year, interest)
        self.active, self.claimed = self._roles(tables)
        self.caveats = tables.caveats
        self.caveats.update(on_the_unsafe_side(tables.name, product, [*self.active, *self.claimed], tables.safe_sides))
        by_birth_year = any(curve.birth_year for role in (*self.active, *self.claimed) for curve in tables.roles[role])
        if by_birth_year and birth_year is None:
            raise DataError(f"the basis '{tables.name}' has a generation table, so it needs a birth_year")
        lapse = {str(each): rate for each, rate in (self.basis.lapse or {}).items()}
        if lapse and sex not in lapse:
            raise DataError(f"the basis '{tables.name}' has no lapse for {sex}")
        self.lapse = lapse.get(sex, 0.0)
        given = {role: as_array(tables.roles[role], sex, role, birth_year) for role in (*self.active, *self.claimed)}
        self.ages = {role: np.flatnonzero(~np.isnan(table).all(axis=1))[[0, -1]] for role, table in given.items()}
        self.rates = {role: closed_for_good(table) for role, table in given.items()}
        self.closing_ages = {role: last for role, (_, last) in self.ages.items() if given[role][last, -1] == 1}

    def _roles(self, tables: Tables) -> tuple[list[str], list[str]]:
        """The roles for an active life, and those once the benefit is being paid."""
        if self.product == "disability" and self.basis.incidence:
            return ["mortality", "incidence"], ["disabled_mortality", "reactivation"]
        if self.product == "care" and self.basis.care:
            kinds = [[role for role in tables.roles if role.startswith(f"care_{kind}")] for kind in ("inc", "mort")]
            return ["mortality", *kinds[0]], kinds[1]
        if self.product in ("disability", "care"):
            raise DataError(f"the basis '{tables.name}' has no tables for {self.product}")
        if self.product == "deferred_annuity" and self.basis.annuitant_mortality:
            return ["mortality"], ["annuitant_mortality"]
        return ["mortality"], ["mortality"]

    def last_age(self, roles: list[str]) -> int:
        return min(self.ages[role][1] for role in roles)

    def claims(self) -> list[Claim]:
        rates, care = self.rates, self.basis.care
        if self.product == "disability":
            return [Claim(rates["incidence"], rates["disabled_mortality"], rates["reactivation"])]
        assert care
        shares = [care.factor] if care.factor else np.diff([0, *(level.pays for level in care.levels)])
        return [
            Claim(rates[f"care_incidence_{number}"], rates[f"care_mortality_{number}"], pays=share)
            for number, share in enumerate(shares, 1)
        ]

    def terms(self, shapes: pd.DataFrame) -> Integers:
        """The `TERMS` of each shape, with what it leaves open filled in."""
        return self._terms(shapes_of(shapes))

    def _terms(self, shapes: Shapes) -> Integers:
        end = or_else(shapes["end_age"], _LIFELONG)
        lasts_for_life = self.product in ("deferred_annuity", "care")
        benefit_end = or_else(shapes["benefit_end_age"], _LIFELONG if lasts_for_life else end)
        premium_end = or_else(shapes["premium_end_age"], end)
        return np.column_stack([shapes["entry_age"], end, benefit_end, premium_end]).astype(int)

    def cover(self, terms: Integers) -> Cover:
        entry, end, benefit_end, premium_end = terms.T
        return Cover(self.clock, entry, end, benefit_end, premium_end, self.lapse)

    def _paths(self, cover: Cover) -> list[Floats]:
        """Benefits, premiums, the years in force (on a basis with costs), and for care the prospect of each layer."""
        benefits, premiums, *layers = self._insured(cover)
        in_force = self._years_in_force(cover, benefits) if self.basis.costs else premiums
        if self.basis.surrender and cover.lapse:
            kept, due, *_ = self._insured(replace(cover, lapse=0.0))
            premium = net_premium(
                kept[:, 0], due[:, 0], self.basis.zillmer, self._years(cover.entry, cover.premium_end)[1]
            )
            paid = self.basis.surrender * np.maximum(kept - premium[:, None] * due, 0)
            benefits = benefits + surrender_payments(cover, self._stays(cover), paid)
        return [benefits, premiums, in_force, *layers]

    def _stays(self, cover: Cover) -> Floats:
        """The share of active lives that neither dies nor claims in a step."""
        return np.prod([1 - cover.rate(self.rates[role]) for role in self.active[:2]], axis=0)

    def _years_in_force(self, cover: Cover, benefits: Floats) -> Floats:
        """The value of 1 a year until the end age, and with every annuity that is paid."""
        active = cover.value(1 / self.clock.per_year, self._stays(cover), cover.end)
        return active if self.product in ("term", "endowment") else active + benefits

    def _years(self, entry: Integers, premium_end: Integers) -> tuple[Floats, Floats]:
        """Of premiums: all of them, and those that count towards the Zillmer sum."""
        paying = (np.minimum(premium_end, self.last_age(self.active) + 1) - entry).astype(float)
        return paying, np.minimum(paying, self.basis.zillmer_years or _LIFELONG)

    def _insured(self, cover: Cover) -> list[Floats]:
        """Benefits, premiums and, for care, the prospect of each layer for a life that pays no premium."""
        mortality = self.rates["mortality"]
        if self.product == "deferred_annuity":
            return [*deferred_annuity(cover, mortality, self.rates.get("annuitant_mortality"))]
        if self.product in ("term", "endowment"):
            return [*assurance(cover, mortality, float(self.product == "endowment"))]
        first, *higher = self.claims()
        benefits, premiums = prospective(cover, mortality, first)
        benefits = first.pays * benefits + sum(
            each.pays * higher_layer(cover, mortality, first, each) for each in higher
        )
        layers = self.claims() if self.product == "care" else []
        return [benefits, premiums, *(prospective(replace(cover, lapse=0.0), mortality, each)[0] for each in layers)]

    def _in_claim(self, shapes: Shapes, age: Integers, end: Integers, prospects: Floats) -> Floats:
        """The annuities being paid, and in care the prospect of more."""
        spent = months_claimed(shapes) * self.clock.per_year // 12
        annuities = [claim_annuity(self.clock, claim, age, spent, end * self.clock.per_year) for claim in self.claims()]
        if self.product == "disability":
            return annuities[0]
        level, care = or_else(shapes["care_level"], 1).astype(int), self.basis.care
        assert care
        if care.factor:
            pays = np.take([each.pays for each in care.levels], level - 1, mode="clip")
            return pays * annuities[0] + np.where(pays < 1, (1 - pays) * prospects[0], 0.0)
        layers = [np.where(level > number, annuity, prospects[number]) for number, annuity in enumerate(annuities)]
        return np.dot([claim.pays for claim in self.claims()], layers)

    def _at_entry_and_now(self, terms: Integers, time: Integers) -> tuple[Floats, Floats]:
        """Each of `_paths` at these two times. Shapes that differ only in the time share a path."""
        _, firsts, own = np.unique(terms @ (_LIFELONG + 1) ** np.arange(4), return_index=True, return_inverse=True)
        found = np.empty((2, 3 + (len(self.claims()) if self.product == "care" else 0), len(terms)))
        for start in range(0, len(firsts), _AT_ONCE):
            rows = np.flatnonzero((own >= start) & (own < start + _AT_ONCE))
            for number, path in enumerate(self._paths(self.cover(terms[firsts[start : start + _AT_ONCE]]))):
                steps = np.minimum([0 * rows, time[rows]], path.shape[1] - 1)
                found[:, number, rows] = path[own[rows] - start, steps]
        return found[0], found[1]

    def value(self, shapes: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(self.values_of(shapes_of(shapes)), shapes.index)

    def values_of(self, shapes: Shapes) -> dict[str, np.ndarray]:
        terms, basis = self._terms(shapes), self.basis
        exact = shapes["elapsed"] * self.clock.per_year
        time = np.rint(exact).astype(int)
        at_entry, now = self._at_entry_and_now(terms, time)
        benefits, premiums, claiming = now[0], now[1], in_claim(shapes)
        if claiming.any():
            age = terms[claiming, 0] * self.clock.per_year + time[claiming]
            benefits[claiming] = self._in_claim(rows_of(shapes, claiming), age, terms[claiming, 2], now[3:, claiming])
            premiums[claiming], now[2, claiming] = 0, benefits[claiming]
        paying_years, years = self._years(terms[:, 0], terms[:, 3])
        premium = net_premium(at_entry[0], at_entry[1], basis.zillmer, years)
        columns = benefits, premiums, premium, at_entry[0], at_entry[1], years
        values = dict(zip(VALUES, columns, strict=True))
        if costs := basis.costs:
            outgo, collected = at_entry[0] + costs.administration * at_entry[2], 1 - costs.collection
            gross = net_premium(outgo, collected * at_entry[1], costs.acquisition, paying_years)
            values[GROSS[0]], values[GROSS[1]] = (
                gross,
                benefits + costs.administration * now[2] - collected * gross * premiums,
            )
        problems = self._problems(shapes, terms, values, claiming, np.abs(exact - time))
        self.caveats.update(self._caveats(rows_of(shapes, pd.isna(problems)), terms[pd.isna(problems)]))
        return values | {"problem": problems}

    def _closings_reached(self, terms: Integers) -> Iterator[tuple[str, int, np.ndarray]]:
        """Each role that closes with a rate of 1, that age, and which contracts run into it."""
        for role, age in self.closing_ages.items():
            yield role, age, terms[:, 2 if role in self.claimed else 1] > age

    def _caveats(self, shapes: Shapes, terms: Integers) -> Iterator[Message]:
        for role, age, is_reached in self._closings_reached(terms):
            if age < _OLD_AGE and is_reached.any():
                yield Message(
                    "{role} closes with a rate of 1 at {age}, and longer contracts take that for a real rate",
                    role=role,
                    age=age,
                )
        if self.clock.per_year > 1 and self.product in ("disability", "care"):
            select_years = max(self.rates[role].shape[1] for role in self.claimed) - 1
            if (np.isnan(shapes["claim_months"]) & (shapes["claim_duration"] <= select_years)).any():
                yield Message("claims without claim_months are valued at the start of their claim year")

    def _problems(
        self, given: Shapes, terms: Integers, values: dict[str, Floats], claiming: np.ndarray, gap: Floats
    ) -> np.ndarray:
        active, claimed = self.last_age(self.active), self.last_age(self.claimed)
        age, end, benefit_end = given["entry_age"] + given["elapsed"], given["end_age"], given["benefit_end_age"]
        is_paid = claiming | ((self.product == "deferred_annuity") & (age >= end))
        last_end = np.where(np.isnan(benefit_end) & ~is_paid, end, benefit_end)
        is_missing = {name: np.isnan(each) for name, each in values.items()}
        is_outside = (
            np.any([each for name, each in is_missing.items() if name != "net_premium"], axis=0)
            | (end > active + 1)
            | (benefit_end > claimed + 1)
            | (np.fmin(age, last_end - 1) >= np.where(is_paid, claimed, active) + 1)
        )
        spans = ", ".join(f"{role} {first}-{last}" for role, (first, last) in self.ages.items())
        is_lifelong = (terms[:, 1:3] == _LIFELONG).any(axis=1)
        unclosed = ", ".join(role for role, table in self.rates.items() if np.isnan(table[-1, -1]))
        levels = len(self.basis.care.levels) if self.basis.care else 0
        unit = "months" if self.clock.per_year > 1 else "years"
        entries = {role: self.rates[role][terms[:, 0].clip(max=MAX_AGE)] for role in self.active}
        causes = {
            **{
                f"{role} has no select rate at this entry age": is_outside
                & np.isnan(rates[:, 0])
                & ~np.isnan(rates[:, -1])
                for role, rates in entries.items()
            },
            f"it runs outside the tables' ages: it is lifelong, and a closing rate of 1 is missing in {unclosed}": (
                is_outside & is_lifelong & bool(unclosed)
            ),
            f"it runs outside the tables' ages ({spans})": is_outside,
            **{
                f"{role} closes with a rate of 1 at {age}, which is no real rate; cover must end by then": reached
                for role, age, reached in self._closings_reached(terms)
                if self.product == "disability"
            },
            f"elapsed is not a whole number of {unit}": gap > (0.061 if self.clock.per_year > 1 else 0),
            f"the basis has only {levels} care levels": given["care_level"] > levels,
            "no premium pays for the Zillmer rate": is_missing["net_premium"],
            "no premium pays for the costs": is_missing.get(GROSS[0], is_missing["net_premium"]),
        }
        return np.array([*causes, None], dtype=object)[
            np.select(list(causes.values()), range(len(causes)), len(causes))
        ]


def _values(tables: Tables, shapes: Shapes) -> dict[str, np.ndarray]:
    count = len(shapes["sex"])
    if not tables.has_birth_years():
        shapes = shapes | {"birth_year": np.full(count, np.nan)}
    values = {name: np.full(count, np.nan) for name in (*VALUES, *(GROSS if tables.basis.costs else ()))}
    values["problem"] = np.full(count, None)
    groups, firsts = numbered(shapes, GROUP)
    by_group = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups)))
    for first, rows in zip(firsts, by_group[:-1], strict=True):
        product, sex, born, interest = (shapes[name][first] for name in GROUP)
        try:
            lives = Lives(tables, product, sex, None if np.isnan(born) else int(born), float(interest))
            for name, found in lives.values_of(rows_of(shapes, rows)).items():
                values[name][rows] = found
        except DataError as error:
            values["problem"][rows] = str(error)
    return values


def value_shapes(tables: Tables, shapes: pd.DataFrame) -> pd.DataFrame:
    """The `VALUES` of each row of `SHAPE` columns, or its `problem`."""
    return pd.DataFrame(_values(tables, shapes_of(shapes)), shapes.index)


def value_contracts(tables: Tables, contracts: pd.DataFrame) -> pd.DataFrame:
    """The `VALUES` of each contract, and its `benefit_value`, `premium` (the agreed one, if any) and `reserve`.

    On a basis with costs, also its `gross_premium` and `gross_reserve`.
    """
    shapes = shapes_of(contracts)
    own, distinct = numbered(shapes, SHAPE)
    values = rows_of(_values(tables, rows_of(shapes, distinct)), own)
    if len(refused := np.flatnonzero(pd.notna(values["problem"]))):
        lines = [f"{_name(contracts.iloc[row])}: {values['problem'][row]}" for row in refused[:_NAMED]]
        raise DataError(
            "\n".join([f"{len(refused):,} contracts cannot be valued on the basis '{tables.name}':", *lines])
        )
    benefit, agreed = shapes_of(contracts, ("benefit", "premium")).values()
    premium, benefit_value = or_else(agreed, values["net_premium"] * benefit), values["benefits"] * benefit
    if tables.basis.costs:
        values |= {name.removeprefix("unit_"): values[name] * benefit for name in GROSS}
    values |= {"benefit_value": benefit_value, "premium": premium}
    return pd.DataFrame(values | {"reserve": benefit_value - premium * values["premiums"]}, contracts.index)


def _name(contract: pd.Series) -> str:
    if "id" in contract:
        return f"{contract['file']}, row {contract['row']}: contract {contract['id']}"
    end = "lifelong" if pd.isna(contract["end_age"]) else f"end age {contract['end_age']}"
    return f"{contract['product']}, {contract['sex']}, entry age {contract['entry_age']}, {end}"
