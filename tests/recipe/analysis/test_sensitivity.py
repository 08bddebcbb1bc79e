import pytest

from support.studies import SMALL, cells, csv, derive_text

KEY_CASES = """
- &moved
  model: Sensitivity
  study:
    <<: *valued
    valuations: {}
    analyses: {a: {kind: sensitivity, table: q, premium: {basis: b, products: disability, sexes: male, entry_ages: 40,
        end_ages: 50, interest: 0}}}
  at: analyses.a
  keys: {change: 0.05, premium: null}
- {<<: *moved, model: OfTable, keys: {}, refused: {table: given}}
- {<<: *moved, model: ReferencePremium, at: analyses.a.premium, keys: {basis: c}}
"""
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]


def test_sensitivity_equals_running_the_changed_study(tmp_path):
    study = (
        SMALL
        + """
bases: {b: {mortality: q}}
valuations:
  one: {kind: grid, <<: &contract {basis: b, products: term, sexes: male, entry_ages: 40, end_ages: 80, interest: 0.02}}
"""
    )
    files = {"pool.csv": csv(cells())}
    base = derive_text(
        tmp_path / "a", study + "analyses: {s: {kind: sensitivity, table: q, premium: *contract}}", files
    )
    moves = base.release.frame("analysis_s").set_index(["parameter", "moved_to"])
    assert len(moves) == 22
    for move, (old, new) in {
        ("loading.margins[1].rate", 0.11): ("rate: 0.1", "rate: 0.11"),
        ("second_order[2].gompertz.support[1]", 59): ("[60, 70]", "[59, 70]"),
        ("experience.ages[1]", 31): ("[30, 70]", "[31, 70]"),
    }.items():
        changed = derive_text(tmp_path / new[-3:].strip("]"), study.replace(old, new), files)
        premiums = [each.release.frame("valuation_one")["premium"].item() for each in (base, changed)]
        assert moves["premium_change"][move] == pytest.approx(premiums[1] / premiums[0] - 1)
    assert "has no value at age 70" in moves["remark"]["experience.ages[2]", 69]
