"""Studies and their data, drawn from a seed."""

import json
import random
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from support import write
from support.studies import derive
from tafelwerk.assets.suites.engine import Verdict

SEXES, AGES, YEARS, DURATIONS = ("male", "female"), range(25, 66), range(2011, 2016), (1, 2, 3)
REPORTED_UNTIL = 2015


def passing(suites):
    """A drawn study need not be a sensible one, so its checks do not stop it."""
    return lambda: [[Verdict(True, [], "") for _ in expectations] for _, expectations in suites]


def true_rate(frame):
    return 0.004 * np.exp(0.04 * (frame["age"] - 25)) * np.where(frame["sex"] == "male", 1.0, 0.7)


def draw_cells(numbers):
    keys = ["sex", "age", "year", "duration", "tariff"]
    cells = pd.DataFrame(product(SEXES, AGES, YEARS, DURATIONS, "AB"), columns=keys)
    cells["exposure"] = numbers.integers(5_000, 20_000, len(cells))
    cells["events"] = numbers.poisson(cells["exposure"] * true_rate(cells) * (1.3 - 0.1 * cells["duration"]))
    amounts = {f"{name}_amount": cells[name] * numbers.integers(8, 13, len(cells)) for name in ("exposure", "events")}
    return cells.assign(**amounts)


def draw_records(numbers, count=6000):
    """Everyone is observed for a single year of age, which is a calendar year too. A fifth have the event."""
    age, year = numbers.choice(AGES, count), numbers.choice(YEARS, count)
    reported = year + numbers.choice(3, count, p=[0.6, 0.3, 0.1])
    has_event = (numbers.random(count) < 0.2) & (reported <= REPORTED_UNTIL)
    duration = numbers.choice(DURATIONS, count)
    columns = {"sex": numbers.choice(SEXES, count), "age": age, "year": year, "duration": duration}
    columns |= {"tariff": numbers.choice(["A", "B"], count), "exposure": 1, "events": has_event.astype(int)}
    return pd.DataFrame(columns | {"reported": reported})


def as_records(lives):
    has_event = lives["events"] == 1
    return pd.DataFrame(
        {
            "sex": lives["sex"],
            "birth_date": (lives["year"] - lives["age"]).astype(str) + "-01-01",
            "entry_date": lives["year"].astype(str) + "-01-01",
            "exit_date": np.where(
                has_event, lives["year"].astype(str) + "-07-01", (lives["year"] + 1).astype(str) + "-01-01"
            ),
            "exit_reason": np.where(has_event, "death", "expiry"),
            "report_date": (lives["reported"].astype(str) + "-12-01").where(has_event),
            "tariff": lives["tariff"],
        }
    )


@dataclass(frozen=True)
class Drawn:
    study: dict
    data: pd.DataFrame
    """By sex, age, year, duration and tariff, with `exposure` and `events`, whatever the kind of source."""
    ages: dict
    years: tuple
    tariffs: tuple
    joins_sexes: dict
    """For each order, whether a key lets one sex's data move the other's rates."""
    parts: int = 1

    def with_data(self, data, **changes):
        return replace(self, data=data, **changes)

    def is_inside(self):
        first, last = (self.data["sex"].map({sex: self.ages[sex][end] for sex in SEXES}) for end in (0, 1))
        return (
            self.data["age"].between(first, last)
            & self.data["year"].isin(self.years)
            & self.data["tariff"].isin(self.tariffs)
        )

    def files(self):
        rows = as_records(self.data) if self.study["sources"]["pool"]["kind"] == "records" else self.data
        files = {f"pool/{'za'[part]}.csv": rows[part :: self.parts].to_csv(index=False) for part in range(self.parts)}
        standard = pd.DataFrame(product(SEXES, range(20, 81)), columns=["sex", "age"])
        files["standard.csv"] = standard.assign(rate=true_rate(standard)).to_csv(index=False)
        return files | {"triangle.csv": TRIANGLE.to_csv(index=False), "study.yaml": json.dumps(self.study)}

    def derive(self, folder):
        return derive(write(folder, self.files()), folder / "workspace", engine=passing)


TRIANGLE = pd.DataFrame(
    [
        (year, lag, events)
        for year in range(2006, 2016)
        for lag, events in enumerate([500, 250, 150, 100])
        if year + lag <= 2015
    ],
    columns=["year", "report_lag", "events"],
)


def some_of(draw, **options):
    return {key: value for key, value in options.items() if draw.random() < 0.5}


def draw_experience(draw, source, is_records):
    ages = {sex: [draw.randint(28, 34), draw.randint(54, 61)] for sex in SEXES}
    ages = draw.choice([ages, dict.fromkeys(SEXES, ages["male"])])
    experience = {"source": "pool", "ages": ages if ages["male"] != ages["female"] else ages["male"], "filters": []}
    years, tariffs = draw.choice([(2011, 2015), (2012, 2015), (2013, 2014)]), draw.choice(["A", "AB"])
    if is_records or draw.random() < 0.5:
        source["window"] = {"from": f"{years[0]}-01-01", "to": f"{years[1]}-12-31"}
    else:
        experience["filters"].append({"column": "year", "range": list(years)})
    if tariffs == "A":
        draw.choice([source.setdefault("filters", []), experience["filters"]]).append(
            {"column": "tariff", "values": "A"}
        )
    if not is_records:
        experience |= {"durations": draw.choice([2, 3, "pooled"])} | some_of(draw, weighting="amount")
    return experience, ages, tuple(range(years[0], years[1] + 1)), tuple(tariffs)


def draw_steps(draw, experience, starts_from_a_table, is_records):
    is_select, by_count = isinstance(experience.get("durations"), int), "weighting" not in experience
    graduations = [{"smoothing": draw.choice([0.5, 5.0])} | some_of(draw, order=3)]
    if by_count and not starts_from_a_table:
        graduations += [{"smoothing": "auto"}, {"smoothing": "auto", "across": "duration" if is_select else "year"}]
    steps = [] if starts_from_a_table and draw.random() < 0.6 else [{"whittaker_henderson": draw.choice(graduations)}]
    if not starts_from_a_table:
        steps.append({"gompertz": {"support": [44, 54], "ages": [55, 80]} | some_of(draw, degree=2, fit_to="raw")})
        steps.append({"continue": {"ages": [20, 34]} | draw.choice([{"like": 35}, {"crude": [35, 39]}])})
    elif is_select:
        steps.append({"selection": {"factors": [1.2, 1.1][: experience["durations"] - 1]}})
    # Without ages, the delays would be the whole source's, and so rest on data outside the experience.
    of_own_claims = {"reported_until": REPORTED_UNTIL, "ages": [35, 53]}
    late = draw.choice([{"triangle": "triangle"}, {"factor": 1.05}, *[of_own_claims] * 4 * is_records])
    optional = [
        {"late_claims": late},
        {"scale": {"factor": {"male": 0.9, "female": 1.1}} | some_of(draw, ages=[40, 50])},
        {"age_factor": {"points": [[30, 0.8], [60, 1.1]]}},
        {"monotonise": draw.choice([{}, {"by": "lowering", "ages": [35, 54]}])},
        {"blend": {"between": [50, 58]}},
        {"splice": {"with": "standard", "above": draw.choice([70, {"closest": [60, 70]}])}},
        {"override": {"age": 45, "rate": 0.01, "reason": "Drawn"}},
        *[{"order_durations": {"descending": [2, 1], "method": "convex", "weights": "exposure"}}] * 2 * is_select,
    ]
    steps += draw.sample(optional[1:], 2) + optional[: draw.random() < 0.8]
    if optional[0] in steps and steps[0].get("whittaker_henderson", {}).get("across") == "year":
        steps.insert(0, steps.pop())
    if starts_from_a_table or draw.random() < 0.5:
        steps.append({"calibrate": some_of(draw, per=draw.choice(["table", "curve"]))})
    return [*steps, {"close": {"age": 80}}]


def draw_study(seed):
    draw, numbers = random.Random(seed), np.random.default_rng(seed)
    is_records, starts_from_a_table = seed % 4 == 0, seed % 3 == 1
    source = {"kind": "records", "events": "death"} if is_records else {"kind": "cells"}
    source["path"] = "pool"
    experience, ages, years, tariffs = draw_experience(draw, source, is_records)
    steps = draw_steps(draw, experience, starts_from_a_table, is_records)
    fluctuation = {"portfolio": 200_000} | some_of(draw, confidence=0.9, per_sex=True, male_share=0.7)
    margins = [{"name": "error", "rate": 0.1}, {"name": "error of the model", "rate": 0.05}]
    table = {"experience": experience, "second_order": steps} | (
        {"start_from": "standard"} if starts_from_a_table else {}
    )
    loading = {"direction": draw.choice(["up", "down"]), "fluctuation": fluctuation, "margins": margins}
    counted = {key: value for key, value in experience.items() if key != "weighting"}
    comparison = {"kind": "actual_to_expected", "experience": counted, "by": "sex", "min_events": 0}
    study = {
        "format": 1,
        "name": "drawn",
        "sources": {
            "pool": source,
            "standard": {"kind": "rates", "path": "standard.csv"},
            "triangle": {"kind": "triangle", "path": "triangle.csv"},
        },
        "tables": {"q": table, "loaded": {"start_from": "q", "loading": loading}},
        "analyses": {
            "own": comparison | {"against": "q"},
            "provisional": comparison | {"by": "year"},
            "safety": {
                "kind": "safety_level",
                "table": "loaded",
                "portfolios": [{"name": "small", "lives": 5000, "source": "pool"}],
            },
        },
    }
    # A portfolio that names the pool takes it without the experience's filters.
    if experience["filters"]:
        del study["analyses"]["safety"]
    declared = {key: value for step in steps for key, value in step.items()}
    joins = declared.get("calibrate", {}).get("per") == "table" or "reported_until" in declared.get("late_claims", {})
    is_apart = fluctuation.get("per_sex") and "male_share" in fluctuation
    data = draw_records(numbers) if is_records else draw_cells(numbers)
    return Drawn(study, data, ages, years, tariffs, {"second_order": joins, "first_order": joins or not is_apart})
