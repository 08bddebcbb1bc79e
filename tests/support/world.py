"""A world with a known truth, and what each step must make of it. The truths are worked out without the product.

Mortality follows Gompertz's law and falls by 2 % a year. The portfolio thins out with age, the last two years' claims
are not all reported, and the events are the expected ones, without noise. Every table of this world is that law times
a level, so a `Truth` need only keep the levels.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

SEXES, AGES, YEARS = {"male": 1.0, "female": 0.6}, np.arange(30, 90), range(2011, 2016)
SLOPE, IMPROVEMENT, STANDARD = 0.09, 0.98, 1.25
REPORTED = {2014: 0.8, 2015: 0.5}
PROBES = (55, 60, 65)
TOLERANCE = 0.02
"""Relative. A level on q is not quite one on the force, which at these ages makes up to 1 %."""


def law(ages, level=1.0):
    return level * -np.expm1(-5e-5 * np.exp(SLOPE * np.asarray(ages, float)))


def level_of(years, with_late_claims):
    return np.mean(
        [IMPROVEMENT ** (year - 2015) * (1 if with_late_claims else REPORTED.get(year, 1)) for year in years]
    )


def files():
    lives = 1e7 * np.exp(-0.12 * (AGES - 30))
    pool = [
        pd.DataFrame(
            {
                "sex": sex,
                "age": AGES,
                "year": year,
                "exposure": lives,
                "events": lives * law(AGES, level * level_of([year], False)),
            }
        )
        for sex, level in SEXES.items()
        for year in YEARS
    ]
    triangle = [
        (year, lag, 1000 * share * level_of([year], True))
        for year in range(2006, 2016)
        for lag, share in enumerate((0.5, 0.3, 0.2))
        if year + lag <= 2015
    ]

    def standard(younger_by):
        ages = np.arange(0, 106)
        return pd.concat(
            pd.DataFrame({"sex": sex, "age": ages, "rate": law(ages - younger_by, STANDARD * level)})
            for sex, level in SEXES.items()
        )

    frames = {"pool": pd.concat(pool), "standard": standard(0), "nearest": standard(0.5)}
    frames["reported"] = pd.DataFrame(triangle, columns=["year", "report_lag", "events"])
    return {f"{name}.csv": frame.to_csv(index=False) for name, frame in frames.items()}


SOURCES = {
    "pool": {"kind": "cells", "path": "pool.csv", "event": "death", "age": "last_birthday"},
    "standard": {"kind": "rates", "path": "standard.csv", "event": "death", "age": "last_birthday", "period": 2000},
    "nearest": {"kind": "rates", "path": "nearest.csv", "event": "death", "age": "nearest", "period": 2000},
    "reported": {"kind": "triangle", "path": "reported.csv"},
}


@dataclass(frozen=True)
class Truth:
    levels: dict
    """By sex: the table over the law."""
    years: dict
    """By sex: the year that it stands for."""
    age: str = "last_birthday"
    fitted: frozenset = frozenset()
    """The sexes that have met the experience."""
    is_raw: bool = False
    one_year: bool = False
    late: bool = False
    in_bands: bool = False
    is_adjusted: bool = False
    is_graduated: bool = True
    """False as long as some cells are the pool's raw rates."""
    first_year: dict = field(default_factory=dict)
    """In a select table, by sex: the first policy year over the later ones."""
    trend: tuple = ()
    """The yearly factor and the year of birth, in a generation table."""
    causes: tuple = field(default=())
    """Patterns of why a run may refuse or warn here. Nothing else excuses a result that is not the truth."""

    def rate(self, sex, age, duration):
        factor = self.first_year.get(sex, 1.0) if duration == 1 else 1.0
        trend = self.trend[0] ** (self.trend[1] + age - self.years[sex]) if self.trend else 1.0
        return law(age, self.levels[sex] * factor * trend)

    def times(self, factor):
        return replace(
            self, levels={sex: level * factor for sex, level in self.levels.items()}, is_raw=False, is_adjusted=True
        )

    def unless(self, **conditions):
        return replace(self, causes=(*self.causes, *(CAUSES[name] for name, holds in conditions.items() if holds)))

    def observed(self, sex):
        return SEXES[sex] * level_of([2015] if self.one_year else YEARS, self.late)


CAUSES = {
    "ages_differ": "half a year apart",
    "has_trend": "before the trend|birth years already|a table by sex and age|nothing for",
    "is_unisex": "(nothing|no cell) for (unisex|male)|men and women|no curve of the table|from 0 actual",
    "not_raw": "must be the table's first step",
    "is_raw": "it moves a reference table",
    "late_twice": "late claims already",
    "late_after_years": "make `late_claims` the table's first step",
    "is_select": "a table without durations|a table by sex and age",
    "not_select": "has no duration",
    "in_bands": "only the bands' middles|band of an even number|the support has no value",
    "undoes": "would undo",
    "no_years": "years that the table stands for are not known",
}
STARTS = {
    "raw": (
        {},
        Truth(
            {sex: level * level_of(YEARS, False) for sex, level in SEXES.items()},
            dict.fromkeys(SEXES, 2013),
            fitted=frozenset(SEXES),
            is_graduated=False,
            is_raw=True,
        ),
    ),
    "standard": (
        {"start_from": "standard"},
        Truth({sex: STANDARD * level for sex, level in SEXES.items()}, dict.fromkeys(SEXES, 2000)),
    ),
    "nearest": (
        {"start_from": "nearest"},
        Truth(
            {sex: STANDARD * level * np.exp(-SLOPE / 2) for sex, level in SEXES.items()},
            dict.fromkeys(SEXES, 2000),
            "nearest",
        ),
    ),
}
ENDS = [{"gompertz": {"support": [45, 75], "ages": ages}} for ages in ([20, 44], [76, 100])]
STARTS["bands"] = (
    {"experience": {"source": "pool", "age_bands": 10}, "second_order": [{"interpolate": {}}, *ENDS]},
    replace(STARTS["raw"][1], is_raw=False, is_graduated=True, in_bands=True),
)


def reading_events(truth):
    return truth.unless(
        has_trend=truth.trend, is_unisex="unisex" in truth.levels, ages_differ=truth.age != "last_birthday"
    )


def fitted(truth, sexes=tuple(SEXES)):
    """The experience has no durations, so it is that of a select table's last."""
    levels = {
        sex: truth.observed(sex) if sex in sexes and sex in SEXES else level for sex, level in truth.levels.items()
    }
    years = truth.years | dict.fromkeys(sexes, 2015 if truth.one_year else 2013)
    return replace(reading_events(truth), levels=levels, fitted=truth.fitted | set(sexes), is_raw=False, years=years)


def from_the_events(truth, **changes):
    return fitted(replace(truth, **changes)).unless(
        not_raw=not truth.is_raw, in_bands=truth.in_bands, is_select=truth.first_year
    )


def unchanged(truth):
    return replace(truth, is_raw=False)


def weighted(truth):
    return unchanged(truth).unless(is_unisex="unisex" in truth.levels)


def beside_the_standard(truth):
    return weighted(truth).unless(ages_differ=truth.age != "last_birthday")


def late_claims(truth):
    factor = level_of(YEARS, True) / level_of(YEARS, False)
    raised = replace(truth.times(factor), late=True, is_raw=truth.is_raw, is_adjusted=truth.is_adjusted)
    return raised.unless(late_twice=truth.late, late_after_years=truth.one_year)


def credibility(truth):
    """There are so many events that the own rates count in full."""
    return fitted(truth, [sex for sex in truth.levels if sex not in truth.fitted and sex != "unisex"])


def derive_sex(truth):
    levels = truth.levels | ({"female": 0.7 * truth.levels["male"]} if "male" in truth.levels else {})
    first_year = {sex: truth.first_year.get("male") for sex in truth.first_year}
    years = dict.fromkeys(levels, truth.years.get("male"))
    return replace(
        weighted(truth).times(1), years=years, levels=levels, fitted=truth.fitted - {"female"}, first_year=first_year
    )


def one_sex(share):
    def mixed(truth):
        levels = truth.levels
        own = levels if "unisex" in levels else {"unisex": share(levels["male"], levels["female"])}
        year = max(truth.years.values()) if len(set(truth.years.values())) == 1 else None
        first = {sex: levels[sex] * factor for sex, factor in truth.first_year.items()}
        first_year = {"unisex": share(first["male"], first["female"]) / own["unisex"]} if "male" in first else {}
        return replace(weighted(truth).times(1), levels=own, first_year=first_year, years={"unisex": year})

    return mixed


def convert_age(truth):
    return replace(truth.times(np.exp(SLOPE / 2) if truth.age == "nearest" else 1), age="last_birthday")


def to_nearest(truth):
    return replace(truth.times(1 if truth.age == "nearest" else np.exp(-SLOPE / 2)), age="nearest")


def generation(truth):
    return replace(unchanged(truth), trend=(np.exp(-0.01), 1960)).unless(
        has_trend=truth.trend, no_years=None in truth.years.values()
    )


def project(truth):
    """Without its late claims, the pool's last years look like a steep fall, and only a triangle could tell."""
    return replace(from_the_events(truth, one_year=True), trend=(IMPROVEMENT if truth.late else None, 1960))


def afresh(truth):
    return fitted(truth).unless(undoes=truth.is_adjusted, in_bands=truth.in_bands)


def selection(truth):
    return replace(truth.times(1), first_year=dict.fromkeys(truth.levels, 0.5)).unless(is_select=truth.first_year)


def ordered(truth):
    return replace(truth.times(1), first_year={sex: min(each, 1) for sex, each in truth.first_year.items()}).unless(
        not_select=not truth.first_year
    )


def ultimate_of_the_standard(truth):
    """Both `ultimate` and `match_annuities` give the later years the standard's rates, and leave the first alone."""
    levels = {sex: STANDARD * SEXES.get(sex, np.nan) for sex in truth.levels}
    first_year = {sex: factor * truth.levels[sex] / levels[sex] for sex, factor in truth.first_year.items()}
    taken = replace(
        beside_the_standard(truth).times(1),
        levels=levels,
        first_year=first_year,
        fitted=frozenset(),
        years=dict.fromkeys(levels, 2000),
        late=False,
        one_year=False,
    )
    return taken.unless(has_trend=truth.trend)


VARIANTS = {
    "graduate": (
        {"whittaker_henderson": {"smoothing": 0.001, "order": 3, "ages": [40, 80]}},
        lambda truth: weighted(truth).unless(in_bands=truth.in_bands),
    ),
    "automatic": ({"whittaker_henderson": {"smoothing": "auto"}}, from_the_events),
    "last year": (
        {"whittaker_henderson": {"smoothing": "auto", "across": "year"}},
        lambda truth: from_the_events(truth, one_year=True),
    ),
    "late claims": ({"late_claims": {"triangle": "reported"}}, late_claims),
    "calibrate": ({"calibrate": {"ages": [40, 80]}}, fitted),
    "calibrate men": ({"calibrate": {"ages": [40, 80], "sex": "male"}}, lambda truth: fitted(truth, ["male"])),
    "position": ({"position": {"ages": [40, 80]}}, lambda truth: fitted(truth).unless(is_raw=not truth.is_graduated)),
    "law": ({"law": {"name": "gompertz", "support": [40, 80], "ages": [30, 89]}}, afresh),
    "closing law": ({"law": {"name": "denuit_goderniaux", "support": [70, 80], "ages": [81, 105]}}, unchanged),
    "credibility": ({"credibility": {"prior": "standard"}}, credibility),
    "project": ({"project": {"birth_years": [1960, 1960], "draws": 20}}, project),
    "generation": ({"generation": {"birth_years": [1960, 1960], "trend": 0.01}}, generation),
    "scale": ({"scale": {"factor": 1.1}}, lambda truth: truth.times(1.1)),
    "age factor": ({"age_factor": {"points": [[20, 0.9], [100, 0.9]]}}, lambda truth: truth.times(0.9)),
    "shift": ({"shift_ages": {"by": 1}}, lambda truth: truth.times(np.exp(SLOPE))),
    "to last birthday": ({"convert_age": {"to": "last_birthday"}}, convert_age),
    "to nearest": ({"convert_age": {"to": "nearest"}}, to_nearest),
    "derive sex": ({"derive_sex": {"sex": "female", "from": "male", "factor": 0.7}}, derive_sex),
    "risk group": (
        {"risk_group": {"group": "high", "age": 38, "high_share": 0.3, "ratio": 1}},
        lambda truth: truth.times(1),
    ),
    "selection": ({"selection": {"factors": [0.5]}}, selection),
    "order": ({"order_durations": {"descending": [2, 1]}}, ordered),
    "ultimate": (
        {"ultimate": {"with": "standard", "starts": 2}},
        lambda truth: ultimate_of_the_standard(truth).unless(not_select=not truth.first_year),
    ),
    "match": (
        {
            "match_annuities": {
                "like": "standard",
                "mortality": "standard",
                "knots": 60,
                "entry_ages": 42,
                "end_age": 78,
                "interest": 0,
            }
        },
        ultimate_of_the_standard,
    ),
    "mix": ({"mix": {"male_share": 0.6}}, one_sex(lambda male, female: 0.6 * male + 0.4 * female)),
    "prudent": ({"prudent_sex": {"direction": "up"}}, one_sex(max)),
    "close": ({"close": {"age": 84}}, unchanged),
    "monotonise": ({"monotonise": {"ages": [40, 70]}}, unchanged),
    "bound": ({"bound": {"at_most": 0.5}}, unchanged),
    "override": ({"override": {"age": 82, "rate": 0.08, "reason": "Known"}}, unchanged),
    "trim": ({"trim": {"ages": [36, 100]}}, unchanged),
    "interpolate": ({"interpolate": {}}, unchanged),
    "continue": ({"continue": {"ages": [20, 29], "rate": 0.0005}}, unchanged),
    "blend": ({"blend": {"between": [40, 42]}}, unchanged),
    "gompertz": ({"gompertz": {"support": [50, 60], "ages": [61, 90]}}, unchanged),
    "gompertz on raw": ({"gompertz": {"support": [45, 70], "ages": [20, 100], "fit_to": "raw"}}, afresh),
    "logistic": ({"logistic": {"support": [60, 80], "ages": [81, 100]}}, unchanged),
    "splice": ({"splice": {"with": "standard", "above": 80}}, beside_the_standard),
}
