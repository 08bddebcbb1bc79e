"""No key of a study is silently ignored."""

from contextlib import suppress

import pytest

from support import subclasses
from support.keys import STEP_CASES, STUDY_CASES, after_step, published, with_key
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.model import Model
from tafelwerk.recipe.steps import STEPS

LABEL = "A label to look for"
OF_EVERY_STEP = {"sex": "male", "duration": 1, "reason": LABEL}


def test_every_key_has_a_case():
    keys = {
        (model.__name__, field.alias or name)
        for model in subclasses(Model)
        for name, field in model.model_fields.items()
        if name in model.__annotations__
    }
    covered = {("Step", key) for key in OF_EVERY_STEP}
    for case in (*STEP_CASES, *STUDY_CASES):
        covered |= {(case["model"], key) for part in ("keys", "refused", "labels") for key in case.get(part, ())}
    assert keys == covered
    assert {key for case in STEP_CASES for key in case["step"]} == set(STEPS)


@pytest.mark.parametrize("case", STEP_CASES, ids=lambda case: case["model"])
@pytest.mark.slow
def test_keys_of_steps(case):
    (name,) = case["step"]
    before, at = after_step(case, case["step"]), f"{name}.{case.get('at', '')}"
    for key, value in case.get("keys", {}).items():
        assert after_step(case, with_key(case["step"], at, key, value)) != before, key
    for key, value in case.get("refused", {}).items():
        with pytest.raises((TafelwerkError, ValueError)):
            after_step(case, with_key(case["step"], at, key, value))
    if case is next(each for each in STEP_CASES if name in each["step"]):
        for key, value in OF_EVERY_STEP.items():
            with suppress(TafelwerkError):
                assert after_step(case, with_key(case["step"], name, key, value)) != before, key


@pytest.fixture(scope="module")
def folder(tmp_path_factory, files_read_once):
    return tmp_path_factory.mktemp("keys")


@pytest.mark.parametrize("case", STUDY_CASES, ids=lambda case: case["model"])
@pytest.mark.slow
def test_other_keys(case, folder):
    def outcome(with_report=False, /, **changes):
        study = case["study"]
        for key, value in changes.items():
            study = with_key(study, case.get("at", ""), key, value)
        return published(folder, study, case.get("earlier"), with_report)

    labels = {key: f"{LABEL} as {key}" for key in case.get("labels", ())}
    before = outcome()
    report = outcome(True, **labels)["report"] if labels else ""
    assert [key for key, label in labels.items() if label not in report] == []
    for key, value in case.get("keys", {}).items():
        assert outcome(**{key: value}) != before, key
    for key, value in case.get("refused", {}).items():
        with pytest.raises(TafelwerkError):
            outcome(**{key: value})
