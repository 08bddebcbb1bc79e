"""For every key of the study model, a case in which it matters.

The cases are in the two YAML files here, and in any test file that holds a list like theirs as the text `KEY_CASES`.
"""

import ast
import copy
import io
import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from support import REPOSITORY, portfolios, write
from support.plain_checks import in_pandas
from support.studies import YEAR, cells, csv, derive, plan_of, rates
from tafelwerk.intake.formats.xtbml import soa_file
from tafelwerk.recipe.curves import Curve, join_curves, split_curves
from tafelwerk.recipe.steps import DeclaredStep
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.study_file import load_study
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import starting_state
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.paper import DraftState
from tafelwerk.workbench.bench import Bench


def cases_in_test_files():
    """They are read and not imported, because test files are no package."""
    studies = Path(__file__).with_name("studies.yaml").read_text("utf-8").partition("\ncases:\n")[0]
    for path in sorted((REPOSITORY / "tests").rglob("test_*.py")):
        source = path.read_text("utf-8")
        for node in ast.parse(source).body if "KEY_CASES" in source else ():
            match node:
                case ast.Assign(targets=[ast.Name(id="KEY_CASES")], value=ast.Constant(value=text)):
                    yield from YAML(typ="safe").load(f"{studies}\ncases:\n{text}")["cases"]


STEP_CASES = YAML(typ="safe").load(Path(__file__).with_name("steps.yaml"))
STUDY_CASES = YAML(typ="safe").load(Path(__file__).with_name("studies.yaml"))["cases"]
for each in cases_in_test_files():
    (STEP_CASES if "step" in each else STUDY_CASES).append(each)


def with_key(declared, path, key, value):
    changed = place = json.loads(json.dumps(declared, default=str))
    for part in filter(None, path.split(".")):
        place = place[int(part) if isinstance(place, list) else part]
    place[key] = copy.deepcopy(value)
    return changed


def content(frame):
    """Equal for equal frames, missing values included, and quicker than their CSV."""
    return list(frame), frame.to_numpy(object, na_value=None).tolist()


def pool(seed=0, **axes):
    frame = cells(exposure=20_000)
    for name, values in axes.items():
        frame = frame.merge(pd.DataFrame({name: values}), "cross")
    numbers = np.random.default_rng(seed)
    exposure = numbers.integers(15_000, 25_000, len(frame))
    frame = frame.assign(exposure=exposure, events=numbers.poisson(frame["events"]))
    return frame.assign(
        exposure_amount=9 * exposure, events_amount=frame["events"] * numbers.integers(5, 14, len(frame))
    )


@cache
def step_inputs(is_aggregate, years):
    by_year = pool(duration=[1, 2], year=range(2011, 2011 + years)).query("age >= 40")
    by_year = by_year.assign(
        central_exposure=by_year["exposure"], lives=by_year["exposure"], event_count=by_year["events"]
    )
    measures = ["exposure", "events", "central_exposure", "lives", "event_count"]
    summed = by_year.groupby(["sex", "age"] if is_aggregate else ["sex", "age", "duration"], as_index=False)[
        measures
    ].sum()
    summed = summed.assign(age_from=summed["age"], age_to=summed["age"])
    experience = split_curves(summed.assign(rate=summed["events"] / summed["exposure"], origin="raw"))
    periods = by_year.query("duration == 1").eval("rate = events / exposure").rename(columns={"year": "period"})
    periods = periods[["sex", "age", "period", "rate"]]
    contracts = pd.DataFrame({"sex": ["male", "female", "male"], "elapsed": [0, 1, 5], "benefit": [1, 2, 3]})
    triangle = pd.DataFrame({"year": [2011, 2011, 2012], "report_lag": [0, 1, 0], "events": [5, 4, 5]})
    others = {
        "other": split_curves(rates().assign(origin="input")),
        "third": split_curves(rates(factor=2).assign(origin="input")),
        "lives": split_curves(cells().assign(lives=1.0)),
        "factors": split_curves(cells().assign(factor=2.0)),
        "other_factors": split_curves(cells().assign(factor=3.0)),
        "periods": split_curves(periods),
        "other_periods": split_curves(periods.query("period > 2011")),
        **{
            name: {Curve("unisex"): rows}
            for name, rows in (("contracts", contracts), ("other_contracts", contracts[:1]), ("triangle", triangle))
        },
    }
    lagged = by_year.assign(report_lag=((by_year["age"] % 3 == 0) & (by_year["year"] < 2013)).astype(int))
    return Inputs(experience, lambda need: others[need.name], experience, lagged)


def after_step(case, step):
    """The rates, the fit and the reason."""
    inputs = step_inputs(case.get("aggregate", False), case.get("years", 3))
    derivation = Derivation(starting_state(inputs.start))
    derivation.apply([DeclaredStep.parse(each) for each in (*case.get("before", ()), step)], inputs)
    return content(join_curves(derivation.table)), list(map(content, derivation.fits)), derivation.records[-1]["reason"]


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return stream.getvalue()


@cache
def files():
    companies = pool(company=["Alpina", "Borea", "Cassia"])
    contracts = "id,product,sex,entry_age,end_age,elapsed,benefit,channel\n"
    contracts += "".join(
        f"{n},disability,{'mmf'[n % 3]},{40 + n % 5},70,{n % 25},1000,{'ab'[n % 2]}\n" for n in range(900)
    )
    claim = "id,product,sex,entry_age,end_age,elapsed,benefit,claim_duration\n"
    header = "sex,birth_date,entry_date,exit_date,exit_reason,tariff\n"
    return {
        "rates.csv": csv(rates().assign(lower=rates()["rate"] / 2)),
        "low.csv": csv(rates(factor=0.5)),
        "high.csv": csv(rates(range(0, 71)).assign(rate=0.05)),
        "faulty.csv": csv(rates()) + "male,x,1\n",
        "headed.csv": ",first,second\nage,rate,rate\n40,0.1,0.2\n",
        "book.xlsx": workbook(one=rates(), two=rates(factor=2)),
        "select.xml": soa_file(1002).read_bytes(),
        "pool.csv": csv(pool(duration=[1, 2, 3], year=[2011, 2012], tariff=[1, 2])),
        "years.csv": csv(pool(year=range(2011, 2020), tariff=[1, 2])),
        "claims.csv": f"{claim}1,disability,m,40,60,5,9,2\n",
        "other_claims.csv": f"{claim}1,disability,m,40,60,6,9,2\n",
        "companies.csv": csv(companies),
        "fewer_companies.csv": csv(companies.query("company != 'Cassia'").eval("exposure = 1.2 * exposure")),
        "silent.csv": csv(companies.assign(events=companies["events"].where(companies["company"] != "Cassia", 0))),
        "pools/a/acme.csv": csv(pool(1)),
        "pools/b/acme.csv": csv(pool(2)),
        "periods.csv": csv(rates().assign(period=2000, rate=200)),
        "triangle.csv": "year,report_lag,events\n2020,0,5\n2020,1,6\n2021,0,5\n",
        "map.csv": "code,meaning\n1,x\n",
        "held.csv": contracts,
        "records.csv": header
        + "m,1960-03-04,2005-01-01,2013-05-06,death,A\nm,1962-07-08,2005-09-01,2012-09-01,lapse,B\n"
        "m,1962-07-08,2005-09-01,2012-09-01,X,B\nm,1961-01-02,2005-01-01,,,A\n",
        "short_dates.csv": header + "m,03/04/60,01/02/05,05/06/13,death,A\nm,03/04/61,01/02/05,05/06/25,lapse,A\n",
        "instants.csv": header + "m,500,2005-01-01,2013-05-14T22:00:00Z,lapse,A\nm,600,2005-01-01,2013-05-06,death,A\n",
        **{name: text for name, text in portfolios.PORTFOLIO.items() if name != "claims.csv"},
        "disablements.csv": portfolios.PORTFOLIO["claims.csv"],
        "other_exits.csv": portfolios.EXITS + "3,2021-09-01,lapse\n2,2022-04-01,lapse\n",
        **{
            name.replace("extracts/", "named/alpina_"): text
            for name, text in portfolios.year_ends([1, 2], [1], [1]).items()
        },
        "persons.csv": "id,person," + header + "1,P,m,1970-01-01,2005-01-01,2021-05-06,death,A\n"
        "2,P,m,1970-01-01,2020-01-01,2021-05-06,death,A\n4,Q,m,1970-01-01,2005-01-01,,,A\n",
        "halves/a.csv": portfolios.RECORDS + "1,m,1970-01-01,2005-01-01,2021-03-01,,1\n",
        "halves/b.csv": portfolios.RECORDS + "1,m,1970-01-01,2021-03-01,2021-09-01,death,2\n",
        "banded.csv": "sex,age,rate\nm,40-44,0.1\n",
        "by_age.csv": "sex,entry_age,exit_age,exit_reason\nm,60,72.5,death\n",
        "upstream.yaml": "format: 1\nname: upstream\n"
        "sources: {a: {kind: rates, path: rates.csv}, b: {kind: rates, path: low.csv}}\n"
        "tables: {one: {start_from: a}, two: {start_from: b}}",
    }


@cache
def bench(folder):
    """One for all cases, so that each derives only the stages that it changes."""
    write(folder, files())
    return Bench(Workspace(folder / "workspace"), lambda message: None, in_pandas)


def published(folder, study, earlier=None, with_report=False):
    """What a user gets: the figures, the checks and the report. A draft gives them soonest."""
    own = bench(folder)
    shutil.rmtree(folder / "workspace" / "releases", ignore_errors=True)
    for each in [study | earlier, study] if earlier else [study]:
        write(folder, {"study.yaml": json.dumps({"format": 1, "name": "test"} | each, default=str)})
        if each is not study:
            derive(folder, folder / "workspace")
    attempt = own.attempt(load_study(folder), YEAR)
    list(attempt.finishing())
    checks = {
        (stage.id, each.name): (each.passed, each.blocking, str(each.observed))
        for stage, results in attempt.checks.items()
        for each in results
    }
    if any(blocking and not passed for passed, blocking, _ in checks.values()):
        return {"stopped": checks}
    attempt.evaluator.raise_first_error()
    gathering = attempt.gathering()
    lineage, tables = gathering.lineage("", "", None), gathering.tables(gathering.rates(), gathering.steps())
    return {
        "figures": {name: content(frame) for name, frame in tables.items() if name.endswith(".parquet")},
        "checks": checks,
        "labels": [lineage[key] for key in ("study", "language", "data")]
        + [(each["compared_with"], each.get("meaning")) for each in lineage["tables"].values()],
        "stored": [
            csv(attempt.evaluator.store.read("simulation__files")) if study.get("simulation") else None,
            list(attempt.evaluator.store.read("pool__cells")) if "pool" in study["sources"] else None,
        ],
        "schedule": scheduled(folder) if {"refresh", "approval"} & set(study) else None,
        "report": attempt.draft(DraftState()).html() if with_report else None,
    }


def scheduled(folder):
    from tafelwerk.pipelines.definitions import define

    definitions = define([plan_of(folder, folder / "workspace")])
    (schedule,), (sensor, *_), (release,) = definitions.schedules, definitions.sensors, definitions.assets[-1].specs
    timing = schedule.cron_schedule, schedule.execution_timezone, schedule.default_status
    return (*timing, sensor.minimum_interval_seconds, release.freshness_policy, len(definitions.jobs))
