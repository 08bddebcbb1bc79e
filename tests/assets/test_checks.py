"""Every check, made to fail. Where no input can do that, a stored table is damaged as a fault in the code would."""

import importlib
import json
import pkgutil
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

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
from tafelwerk.assets.suites import validation
from tafelwerk.assets.suites.engine import in_this_process
from tafelwerk.assets.suites.expectations import Check, Finding, between, check, examine, has_columns, has_rows
from tafelwerk.release.checks import MOST_CELLS, CheckResult
from tafelwerk.report.words import Words, german

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("files_read_once")]

QUOTED_AS_IT_STANDS = ("events 'x' is not a number", "vorhanden: female, male")
"""A line of the list of rejected rows, and the values that a filter may name."""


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
    assert re.search(case.message, str(result.message)), result.message
    assert result.blocking == case.blocking
    assert bool(failures(stage, details)) or not case.blocking
    assert CheckResult.from_stored(json.loads(json.dumps(result.stored(), allow_nan=False))) == result
    in_german = Words("de").say(result.message)
    for quoted in QUOTED_AS_IT_STANDS:
        in_german = in_german.replace(quoted, "")
    german_finding = re.sub(r"`[^`]*`|'[^']*'|\S*[/\\]\S*", "", in_german)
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


def result_of(finding):
    (result,) = examine([check(lambda subject: finding)], None)()
    return result


def test_a_result_lists_the_keys_of_the_failing_rows_and_none_of_their_figures():
    frame = pd.DataFrame({"sex": "male", "age": [40, 41, 42], "duration": [1, 1, None], "rate": [2, 0.5, 3]}, [7, 7, 3])
    cells = result_of(Finding(frame, [between("rate", 0, 1)])).published("study/q/raw")["cells"]
    assert json.dumps(cells) == '[{"sex": "male", "age": 40, "duration": 1}, {"sex": "male", "age": 42}]'


def test_cells_and_offenders_are_bounded_and_plain_texts_stay_as_they_are():
    frame = pd.DataFrame({"age": range(1212), "rate": 2})
    result = result_of(Finding(frame, [between("rate", 0, 1)], lambda row: f"{{{row.age}}}", "no rate", "1.5"))
    assert result.cells == [{"age": age} for age in range(MOST_CELLS)]
    assert str(result.message).endswith("{10}; {11}; and 1,200 more. no rate")
    assert Words("de").say(result.message).endswith("{11}; und 1.200 weitere. no rate")
    assert Words("de").say(result.observed) == "1.5"


def test_a_result_that_version_0_2_stored_can_be_read():
    stored = {"check": "signs", "description": "No.", "blocking": False, "passed": False, "message": "it {is} -5"}
    stored |= {"observed": None, "names_companies": True, "rows_examined": 1, "expectations": []}
    result = CheckResult.from_stored(stored)
    assert (result.name, result.severity, str(result.message), result.cells) == ("signs", "warning", "it {is} -5", [])


def test_great_expectations_is_not_asked_where_no_expectation_applies(monkeypatch):
    monkeypatch.setattr(validation, "_whole_frame", lambda: pytest.fail("it was asked"))
    assert result_of(Finding(pd.DataFrame({"x": []}), [between("x", 0, 1)])).passed


def test_great_expectations_has_its_analytics_off():
    context = validation._whole_frame().data_asset.datasource.data_context
    assert context.config.analytics_enabled is False


def test_checks_in_several_threads_each_get_their_own_verdict():
    def failing_ages(age):
        frame = pd.DataFrame({"age": range(12), "rate": np.arange(12) == age})
        return result_of(Finding(frame, [between("rate", highest=0)])).cells

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(failing_ages, range(12))) == [[{"age": age}] for age in range(12)]


def test_the_first_check_prints_nothing_and_leaves_the_users_warnings_visible():
    program = """
import warnings, pandas
from tafelwerk.assets.suites.validation import validate
validate(pandas.DataFrame({"x": [1]}), [("ExpectTableRowCountToBeBetween", {"min_value": 1})])
warnings.warn("for the user")
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert ran.stdout == ""
    assert ran.stderr.startswith("<string>:5: UserWarning: for the user")
