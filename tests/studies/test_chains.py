"""Steps that are right alone must be right together: each chain gives the truth, or says why it cannot."""

import json
import random
import re
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support import world, write
from support.studies import plan_of, quiet_session
from support.world import PROBES, SOURCES, STARTS, TOLERANCE, VARIANTS
from tafelwerk.assets.evaluator import Evaluator
from tafelwerk.recipe.curves import split_curves
from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.steps import STEPS, DeclaredStep
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import starting_state
from tafelwerk.workbench import derive

pytestmark = pytest.mark.slow


def table_of(start, *steps):
    declared = {"experience": {"source": "pool"}} | STARTS[start][0]
    return declared | {"second_order": [*declared.get("second_order", ()), *steps]}


@pytest.fixture(scope="module")
def starts(tmp_path_factory):
    """For each start, its derivation and the inputs that a run would hand to the steps."""
    reading = [VARIANTS[name][0] for name in ("last year", "late claims", "credibility")]
    tables = {start: table_of(start, *reading) for start in STARTS}
    study = {
        "format": 1,
        "name": "world",
        "sources": SOURCES,
        "tables": {f"from_{name}": each for name, each in tables.items()},
    }
    folder = write(tmp_path_factory.mktemp("world"), world.files() | {"study.yaml": json.dumps(study)})
    plan = plan_of(folder, folder / "workspace")
    with quiet_session() as session:
        store = session.store(plan)
        Evaluator(store, print).derive([each for each in plan.stages if each.owner in SOURCES or each.name == "raw"])

        @cache
        def begin(start):
            providers = plan.providers([Need("standard"), Need("reported", "triangle")])
            inputs = plan.owned[f"from_{start}"][1].inputs(store, providers)
            derivation = Derivation(starting_state(inputs.start), keeps_history=False)
            derivation.apply([DeclaredStep.parse(each) for each in table_of(start)["second_order"]], inputs)
            # The fit tests object to counts without noise, and take most of the time.
            return derivation, replace(inputs, is_trial=True)

        yield begin


def after(state, name, inputs):
    """The derivation and the truth after a further step; None if it is refused or warned of for a stated cause."""
    derivation, truth = state
    step, truth_after = VARIANTS[name]
    derivation, truth = replace(derivation, records=list(derivation.records), doubts=[]), truth_after(truth)
    try:
        derivation.apply([DeclaredStep.parse(step)], inputs)
        said = " ".join(map(str, derivation.doubts))
    except TafelwerkError as error:
        said = str(error)
    if said:
        assert any(re.search(cause, said) for cause in truth.causes), f"not for a cause that holds: {said}"
        return None
    assert_true({curve: frame["rate"] for curve, frame in derivation.table.items()}, truth)
    return derivation, replace(truth, causes=())


def assert_true(rates, truth):
    assert {curve.sex for curve in rates} == set(truth.levels)
    assert {curve.duration for curve in rates} == ({1, 2} if truth.first_year else {None})
    for curve, own in rates.items():
        true = [truth.rate(curve.sex, age, curve.duration) for age in PROBES]
        assert own[list(PROBES)].to_numpy() / np.array(true) == pytest.approx(1, rel=TOLERANCE), str(curve)


def test_every_step_has_a_stated_truth():
    assert {name for step, truth in VARIANTS.values() if truth for name in step} == set(STEPS)


def can_follow(truth, name):
    """Only a triangle tells unreported claims from a trend, so `project` on them has no truth to meet."""
    return name != "project" or truth.late or truth.is_graduated


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.xdist_group("chains")
def test_every_ordered_pair_of_steps(starts, start):
    derivation, inputs = starts(start)
    faults, results = [], 0
    for first in VARIANTS:
        for second in (None, *VARIANTS):
            try:
                if second is None:
                    begun = can_follow(STARTS[start][1], first) and after((derivation, STARTS[start][1]), first, inputs)
                elif begun and can_follow(begun[1], second):
                    results += bool(after(begun, second, inputs))
            except AssertionError as fault:
                begun = begun if second else None
                faults.append(f"{first}, {second}: {' '.join(str(fault).split())[:150]}")
    assert not faults, "\n".join(faults)
    assert results > len(VARIANTS) ** 2 / 3, "refusing everything is no way to pass"


LONG = [name for name in VARIANTS if name not in ("ultimate", "match", "prudent", "close", "risk group", "trim")]
"""Those left out mix two truths in one table, or cut off ages that the later steps name."""


def drawn_chain(seed, starts):
    """Four to six steps that go together, with their truth."""
    draw = random.Random(seed)
    start = list(STARTS)[seed % len(STARTS)]
    (derivation, inputs), chain = starts(start), []
    state = derivation, STARTS[start][1]
    for name in draw.choices(["late claims", "last year", "calibrate", "to last birthday"] * 3 + LONG, k=40):
        if len(chain) < 4 + seed % 3 and can_follow(state[1], name) and (following := after(state, name, inputs)):
            state, chain = following, [*chain, name]
    return start, chain, state[1]


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.xdist_group("chains")
def test_longer_chains_with_a_loading_an_analysis_and_a_basis_behind_them(tmp_path, starts, files_read_once, seed):
    start, chain, truth = drawn_chain(seed, starts)
    loading = {"direction": "up", "margins": [{"name": "error", "rate": 0.25}]}
    sex, born = next(iter(truth.levels)), {"birth_year": 1960} if truth.trend else {}
    term = {"products": "term", "sexes": sex, "entry_ages": 55, "end_ages": 66, "interest": 0.01, "benefit": 1} | born
    study = {
        "sources": SOURCES,
        "tables": {"q": table_of(start, *(VARIANTS[name][0] for name in chain)) | {"loading": loading}},
        "bases": {"own": {"mortality": "q"}},
        "valuations": {"term": {"kind": "grid", "basis": "own", **term}},
    }
    is_plain = not (truth.trend or truth.first_year) and truth.age == "last_birthday" and sex != "unisex"
    if is_plain:
        experience = {"source": "pool", "ages": [55, 65], "filters": [{"column": "year", "values": 2012}]}
        study["analyses"] = {
            "ae": {"kind": "actual_to_expected", "experience": experience, "against": "q", "by": "sex"}
        }
    write(tmp_path, world.files() | {"study.yaml": json.dumps({"format": 1, "name": "world"} | study)})
    with warnings.catch_warnings(action="ignore"):
        draft = derive(tmp_path, checks=False, workspace=tmp_path / "workspace")

    for order, factor in (("second_order", 1), ("first_order", 1.25)):
        assert_true({curve: frame[order] / factor for curve, frame in split_curves(draft.rates).items()}, truth)
    rates = 1.25 * np.array([truth.rate(sex, age, age - 54) for age in range(55, 66)])
    alive, discount = np.cumprod([1, *(1 - rates[:-1])]), 1.01 ** -np.arange(11)
    found = draft.table("valuation_term")
    premium = (alive * rates / 1.01) @ discount / (alive @ discount)
    assert found["premium"].iloc[0] == pytest.approx(premium, rel=TOLERANCE), chain
    if is_plain:
        # The claims of 2012 are all reported, so the table's late claims belong in the expected events.
        ratio = draft.table("analysis_ae").set_index("sex").loc["male", "actual_to_expected"]
        assert ratio == pytest.approx(world.level_of([2012], True) / truth.levels["male"], rel=TOLERANCE), chain
