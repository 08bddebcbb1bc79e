"""Run studies without Dagster."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from support import in_memory, write
from support.plain_checks import in_pandas
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.session import Session
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace

YEAR = 2026


@dataclass
class Derived:
    plan: Plan
    folder: Path
    said: list

    @cached_property
    def release(self):
        return Published(self.folder)

    @cached_property
    def rates(self):
        return self.release.frame("rates")

    @property
    def read(self):
        return [line.strip() for line in self.said if "reading" in line]

    @property
    def lineage(self):
        return self.release.lineage

    @cached_property
    def checks(self):
        listed = json.loads((self.folder / "checks.json").read_text("utf-8"))["checks"]
        return {f"{each['asset'].split('/', 1)[1]}/{each['check']}": each for each in listed}

    def table(self, name):
        return self.rates[self.rates["table_name"] == name]

    def curve(self, name, sex="male", order="second_order", **axes):
        rows = self.table(name).query("sex == @sex")
        for axis, value in axes.items():
            rows = rows[rows[axis] == value]
        return rows.set_index("age")[order]

    def step(self, table, name):
        return next(step for step in self.lineage["tables"][table]["steps"] if step["step"] == name)

    def stored(self, table):
        if store := in_memory.kept.get(self.plan.workspace.work(self.plan.study.name)):
            return store.read(table)
        with duckdb.connect(self.plan.workspace.reader_copy(self.plan.study.name), read_only=True) as connection:
            return connection.table(table).df()


def plan_of(study, workspace, year=YEAR):
    return Plan(load_study(study), Workspace(workspace), year)


def quiet_session(**options):
    """Great Expectations takes most of a small study's time, and few tests are about it."""
    return Session(**{"engine": in_pandas} | options)


def derive(study, workspace, year=YEAR, **options):
    plan, said = plan_of(study, workspace, year), []
    with quiet_session(say=said.append, **options) as session:
        session.derive(plan.stages_to_run())
        return Derived(plan, Path(session.store(plan).details("release").record["path"]), said)


def derive_text(folder, text, files=None, **options):
    """`text` is a study from `sources:` on."""
    write(folder, (files or {}) | {"study.yaml": f"format: 1\nname: test\n{text}"})
    return derive(folder, folder / "workspace", **options)


def true_rate(sex, age):
    return -np.expm1(-np.where(sex == "male", 5e-5, 3e-5) * np.exp(0.09 * age))


def cells(ages=range(30, 71), exposure=100_000, sexes=("male", "female")):
    """Experience on Gompertz's law, with events as expected."""
    frame = pd.DataFrame([(sex, age) for sex in sexes for age in ages], columns=["sex", "age"])
    return frame.assign(
        exposure=exposure, events=(exposure * true_rate(frame["sex"], frame["age"])).round().astype(int)
    )


def rates(ages=range(30, 71), sexes=("male", "female"), factor=1.0):
    frame = cells(ages, sexes=sexes)[["sex", "age"]]
    return frame.assign(rate=(factor * true_rate(frame["sex"], frame["age"])).round(6))


def csv(frame):
    return frame.to_csv(index=False)


SMALL = """
sources:
  pool: {kind: cells, path: pool.csv}
tables:
  q:
    experience: {source: pool, ages: [30, 70]}
    second_order:
      - whittaker_henderson: {order: 3, smoothing: 0.5}
      - gompertz: {support: [60, 70], ages: [71, 90]}
    loading: {direction: up, fluctuation: {portfolio: 200000}, margins: [{name: error, rate: 0.1}]}
    decimals: 6
"""
