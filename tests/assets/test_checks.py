"""Every check, made to fail. Where no input can do that, a stored table is damaged as a fault in the code would."""

import importlib
import pkgutil
import re

import numpy as np
import pandas as pd
import pytest

import tafelwerk.assets
from support import write
from support.failing import CASES, GOOD
from support.in_memory import store_for
from support.plain_checks import in_pandas
from support.studies import plan_of, quiet_session
from tafelwerk.assets.session import failures
from tafelwerk.assets.suites.engine import in_this_process
from tafelwerk.assets.suites.expectations import Check, Finding, between, check, examine, has_columns, has_rows
from tafelwerk.report.failed_checks import translated
from tafelwerk.report.words import Words, german

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]


def all_checks():
    for module in pkgutil.walk_packages(tafelwerk.assets.__path__, "tafelwerk.assets."):
        yield from (each for each in vars(importlib.import_module(module.name)).values() if isinstance(each, Check))


def test_every_check_has_a_failing_case(tmp_path):
    covered = set()
    for number, case in enumerate(CASES):
        folder = write(tmp_path / str(number), {"study.yaml": f"format: 1\nname: test\n{case.study}"})
        stage = next(each for each in plan_of(folder, folder).stages if each.id == case.stage)
        covered |= {(each.name, each.description) for each in stage.checks() if each.name == case.check}
    assert {(each.name, each.description) for each in all_checks()} - covered == set()
    assert {description for _, description in covered} - set(german()) == set()


def both_engines(suites):
    """Great Expectations, which the other tests' stand-in must agree with."""
    verdicts = in_this_process(suites)()
    assert [[each[:2] for each in suite] for suite in in_pandas(suites)()] == [
        [each[:2] for each in suite] for suite in verdicts
    ]
    return lambda: verdicts


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.stage}/{case.check}")
def test_check_fails_and_names_the_offender(tmp_path, case, monkeypatch):
    write(tmp_path, GOOD | case.files | {"study.yaml": f"format: 1\nname: test\n{case.study}"})
    plan = plan_of(tmp_path, tmp_path / "workspace")
    stage = next(each for each in plan.stages if each.id == case.stage)
    if not (case.damage or case.prepare):
        monkeypatch.setattr("tafelwerk.assets.session.Store", store_for)
    with quiet_session() as session:
        if case.prepare:
            case.prepare(session, plan)
        session.derive(plan.stages[: plan.stages.index(stage)])
        if case.damage:
            session.store(plan).connection.execute(case.damage)
            session.store(plan)._load_states()  # as a later run would find it
        if case.fault:
            build = stage.build
            stage.build = lambda *arguments: case.fault(build(*arguments))
        session.engine = both_engines
        own = [each for each in stage.checks() if each.name == case.check]
        stage.checks = lambda: own
        details = session.materialise(stage)
    result = next(each for each in details.checks if each.name == case.check)
    assert not result.passed
    assert re.search(case.message, result.message), result.message
    assert result.blocking == case.blocking
    assert bool(failures(stage, details)) or not case.blocking
    german_finding = re.sub(r"`[^`]*`|'[^']*'|\S*[/\\]\S*", "", translated(result.message, Words("de")))
    assert not re.findall(r"\b(?:the|and|is|are|of|has|have|not|to|from|with|than|male|age|at)\b", german_finding)


@pytest.mark.parametrize(
    ("frame", "expectation"),
    [
        ({"x": [float("nan")]}, between("x", 0, 1)),
        ({"x": [None]}, between("x", lowest=0)),
        ({"x": []}, has_rows()),
        ({"y": [1]}, has_columns(["x"])),
    ],
)
def test_missing_values_rows_and_columns_do_not_pass(frame, expectation):
    (result,) = examine([check(lambda subject: Finding(subject, [expectation]))], pd.DataFrame(frame))()
    assert not result.passed


def test_a_verdict_does_not_depend_on_the_suites_beside_it_or_before_it():
    random = np.random.default_rng(5)
    expectations = [between("x", 0, 1), between("y", 0, 1), between("y", lowest=0), has_rows(), has_columns("xy")]
    verdicts = []
    for _ in range(12):
        suites = []
        for _ in range(3):
            values = random.choice([0, 0.5, 1, 1.5, -1], (random.integers(1, 4), 2), p=[0.3, 0.3, 0.3, 0.05, 0.05])
            chosen = random.choice(expectations, 2, replace=False)
            suites.append((pd.DataFrame(values, columns=["x", "y"]), [(each.kind, each.arguments) for each in chosen]))
        verdicts += [each.success for suite in both_engines(suites)() for each in suite]
    assert set(verdicts) == {True, False}
