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
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.valuation.basis import Basis

GROUP = ("product", "sex", "birth_year", "interest")
TERMS = ("entry_age", "end_age", "benefit_end_age", "premium_end_age")
IN_CLAIM = ("claim_duration", "claim_months", "care_level")
SHAPE = (*GROUP, *TERMS, "elapsed", *IN_CLAIM)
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
    caveats: set[str] = field(default_factory=set, compare=False)
    """Gathers what the user should know of the values that were computed on it."""

    def has_birth_years(self) -> bool:
        return any(curve.birth_year for curves in self.roles.values() for curve in curves)


def tables_of(name: str, basis: Basis, rates: pd.DataFrame) -> Tables:
    """From the rows of all bases, as a release has them."""
    own = rates[rates["basis"] == name].groupby("role", sort=False)
    return Tables(name, basis, {role: split_curves(rows[[*CELL, "rate"]]) for role, rows in own})


def is_claiming(contracts: pd.DataFrame) -> pd.Series:
    return contracts.reindex(columns=list(IN_CLAIM)).notna().any(axis=1)


def months_in_claim(contracts: pd.DataFrame) -> pd.Series:
    """Where only the year of the claim is given, the claim is taken to be at that year's start."""
    given = contracts.reindex(columns=list(IN_CLAIM)).astype(float)
    return given["claim_months"].fillna(12 * (given["claim_duration"] - 1)).fillna(0).astype(int)


class Lives:
    """The tables of a basis for one product, sex and birth year."""

    def __init__(self, tables: Tables, product: str, sex: str, birth_year: int | None, interest: float) -> None:
        self.basis, self.product, self.clock = tables.basis, product, Clock(tables.basis.per_year, interest)
        self.active, self.claimed = self._roles(tables)
        self.caveats = tables.caveats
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
        end = shapes["end_age"].fillna(_LIFELONG)
        lasts_for_life = self.product in ("deferred_annuity", "care")
        benefit_end = shapes["benefit_end_age"].fillna(_LIFELONG if lasts_for_life else end)
        return np.column_stack([shapes["entry_age"], end, benefit_end, shapes["premium_end_age"].fillna(end)]).astype(
            int
        )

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

    def _in_claim(self, shapes: pd.DataFrame, age: Integers, end: Integers, prospects: Floats) -> Floats:
        """The annuities being paid, and in care the prospect of more."""
        spent = months_in_claim(shapes).to_numpy() * self.clock.per_year // 12
        annuities = [claim_annuity(self.clock, claim, age, spent, end * self.clock.per_year) for claim in self.claims()]
        if self.product == "disability":
            return annuities[0]
        level, care = shapes["care_level"].fillna(1).to_numpy(int), self.basis.care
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
        terms, basis = self.terms(shapes), self.basis
        exact = shapes["elapsed"].to_numpy() * self.clock.per_year
        time = np.rint(exact).astype(int)
        at_entry, now = self._at_entry_and_now(terms, time)
        benefits, premiums, claiming = now[0], now[1], is_claiming(shapes).to_numpy()
        if claiming.any():
            age = terms[claiming, 0] * self.clock.per_year + time[claiming]
            benefits[claiming] = self._in_claim(shapes[claiming], age, terms[claiming, 2], now[3:, claiming])
            premiums[claiming], now[2, claiming] = 0, benefits[claiming]
        paying_years, years = self._years(terms[:, 0], terms[:, 3])
        premium = net_premium(at_entry[0], at_entry[1], basis.zillmer, years)
        columns = benefits, premiums, premium, at_entry[0], at_entry[1], years
        values = pd.DataFrame(dict(zip(VALUES, columns, strict=True)), shapes.index)
        if costs := basis.costs:
            outgo, collected = at_entry[0] + costs.administration * at_entry[2], 1 - costs.collection
            gross = net_premium(outgo, collected * at_entry[1], costs.acquisition, paying_years)
            values[GROSS[0]], values[GROSS[1]] = (
                gross,
                benefits + costs.administration * now[2] - collected * gross * premiums,
            )
        problems = self._problems(shapes, terms, values, claiming, np.abs(exact - time))
        self.caveats.update(self._caveats(shapes[pd.isna(problems)], terms[pd.isna(problems)]))
        return values.assign(problem=problems)

    def _closings_reached(self, terms: Integers) -> Iterator[tuple[str, int, np.ndarray]]:
        """Each role that closes with a rate of 1, that age, and which contracts run into it."""
        for role, age in self.closing_ages.items():
            yield role, age, terms[:, 2 if role in self.claimed else 1] > age

    def _caveats(self, shapes: pd.DataFrame, terms: Integers) -> Iterator[str]:
        for role, age, is_reached in self._closings_reached(terms):
            if age < _OLD_AGE and is_reached.any():
                yield f"{role} closes with a rate of 1 at {age}, and longer contracts take that for a real rate"
        if self.clock.per_year > 1 and self.product in ("disability", "care"):
            select_years = max(self.rates[role].shape[1] for role in self.claimed) - 1
            if (shapes["claim_months"].isna() & (shapes["claim_duration"] <= select_years)).any():
                yield "claims without claim_months are valued at the start of their claim year"

    def _problems(
        self, shapes: pd.DataFrame, terms: Integers, values: pd.DataFrame, claiming: np.ndarray, gap: Floats
    ) -> np.ndarray:
        active, claimed = self.last_age(self.active), self.last_age(self.claimed)
        given = dict(zip(SHAPE[2:], shapes[list(SHAPE[2:])].to_numpy().T, strict=True))
        age, end, benefit_end = given["entry_age"] + given["elapsed"], given["end_age"], given["benefit_end_age"]
        is_paid = claiming | ((self.product == "deferred_annuity") & (age >= end))
        last_end = np.where(np.isnan(benefit_end) & ~is_paid, end, benefit_end)
        is_missing = dict(zip(values, np.isnan(values.to_numpy()).T, strict=True))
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


def value_shapes(tables: Tables, shapes: pd.DataFrame) -> pd.DataFrame:
    """The `VALUES` of each row of `SHAPE` columns, or its `problem`."""
    shapes = shapes.reindex(columns=list(SHAPE)).astype(dict.fromkeys(SHAPE[2:], "float64"))
    if not tables.has_birth_years():
        shapes = shapes.assign(birth_year=np.nan)
    parts = [pd.DataFrame(columns=list(VALUES), dtype=float).assign(problem=None)]
    for (product, sex, born, interest), group in shapes.groupby(list(GROUP), dropna=False, sort=False):
        try:
            parts.append(Lives(tables, product, sex, None if pd.isna(born) else int(born), interest).value(group))
        except DataError as error:
            parts.append(pd.DataFrame(dict.fromkeys(VALUES, np.nan) | {"problem": str(error)}, group.index))
    columns = [*VALUES, *(GROSS if tables.basis.costs else ()), "problem"]
    return pd.concat(parts).reindex(columns=columns).loc[shapes.index]


def value_contracts(tables: Tables, contracts: pd.DataFrame) -> pd.DataFrame:
    """The `VALUES` of each contract, and its `benefit_value`, `premium` (the agreed one, if any) and `reserve`.

    On a basis with costs, also its `gross_premium` and `gross_reserve`.
    """
    shapes = contracts.reindex(columns=list(SHAPE))
    own = shapes.groupby(list(SHAPE), dropna=False, sort=False).ngroup().to_numpy()
    distinct = shapes.iloc[np.unique(own, return_index=True)[1]].reset_index(drop=True)
    values = value_shapes(tables, distinct).iloc[own].set_axis(contracts.index)
    if len(refused := values["problem"].dropna()):
        lines = [f"{_name(contracts.loc[row])}: {cause}" for row, cause in refused[:_NAMED].items()]
        raise DataError(
            "\n".join([f"{len(refused):,} contracts cannot be valued on the basis '{tables.name}':", *lines])
        )
    premium = values["net_premium"] * contracts["benefit"]
    premium = contracts["premium"].fillna(premium) if "premium" in contracts else premium
    benefit_value = values["benefits"] * contracts["benefit"]
    if tables.basis.costs:
        values = values.assign(**{name.removeprefix("unit_"): values[name] * contracts["benefit"] for name in GROSS})
    return values.assign(
        benefit_value=benefit_value, premium=premium, reserve=benefit_value - premium * values["premiums"]
    )


def _name(contract: pd.Series) -> str:
    if "id" in contract:
        return f"{contract['file']}, row {contract['row']}: contract {contract['id']}"
    end = "lifelong" if pd.isna(contract["end_age"]) else f"end age {contract['end_age']}"
    return f"{contract['product']}, {contract['sex']}, entry age {contract['entry_age']}, {end}"
