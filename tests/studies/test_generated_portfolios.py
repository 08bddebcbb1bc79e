"""What must hold in every top-up test."""

import random

import numpy as np
import pandas as pd
import pytest

from support.valuing import as_curves
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.recipe.valuation.variants import Variant, vary

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]

USERS = {
    "incidence": [("disability", None)],
    "reactivation": [("disability", 3)],
    "disabled_mortality": [("disability", 3)],
    "care_incidence_1": [("care", None)],
    "care_mortality_1": [("care", 3)],
    "mortality": [(product, None) for product in ("term", "endowment", "deferred_annuity", "disability", "care")],
}
KINDS = sorted({kind for kinds in USERS.values() for kind in kinds}, key=str)
MARGINS = {"error": 0.1, "error without own experience": 0.15, "change": 0.05}


def varied(variant, contracts=None):
    roles = {role: role for role in USERS if not role.startswith("care")}
    basis = Basis(**roles, care={"levels": [{"pays": 1.0, "incidence": "i", "mortality": "m"}]})
    tables = Tables("test", basis, {role: as_curves(np.full((100, 1), 0.39)) for role in USERS})
    margins = [{"name": name, "rate": rate} for name, rate in MARGINS.items()]
    loading = {"direction": "up", "margins": margins, "further": [], "total_decimals": None, "fluctuation": {}}
    use = {"sex": "unisex", "duration": None, "birth_year": None, "parameters": loading}
    use["fitted"] = {"fluctuation": 0.5, "factor": 1.95}
    return vary(tables, {role: [use] for role in USERS}, variant, contracts)[1]


@pytest.mark.parametrize("seed", range(6))
def test_own_size_counts_only_the_lives_that_a_table_applies_to(seed):
    draw = random.Random(seed)
    counts = {kind: draw.randint(100, 900) for kind in KINDS}
    rows = [(*kind, 1 if kind == ("care", 3) else None) for kind, count in counts.items() for _ in range(count)]
    contracts = pd.DataFrame(rows, columns=["product", "claim_duration", "care_level"])
    contracts = contracts.assign(id=contracts.index, sex="male", entry_age=30, end_age=60, elapsed=10)
    factors = varied(Variant(fluctuation="own_size"), contracts)
    for role, kinds in USERS.items():
        lives = sum(counts[kind] for kind in kinds)
        assert factors[role] == pytest.approx([1.3 * (1 + 1.6448536 * np.sqrt(0.8 / (0.2 * lives)))]), role


@pytest.mark.parametrize("seed", range(6))
def test_each_margin_keeps_the_share_of_its_longest_match_in_any_order(seed):
    draw = random.Random(seed)
    kept = {name: draw.choice([0.0, 0.5, 1.0]) for name in draw.sample(sorted(MARGINS), 3)}
    expected = 1.5 * (1 + sum(MARGINS[name] * share for name, share in kept.items()))
    assert varied(Variant(margins=kept))["mortality"] == pytest.approx([expected])
