import pytest

from support import recovery


@pytest.fixture
def pool(bundled):
    return bundled("dav2021_pool")


def test_true_rates_are_recovered(pool):
    errors = recovery.standard_errors(pool)
    assert len(errors) == 2 + 2 + 20 + 12
    assert errors.abs().max() < 3, errors[errors.abs() >= 3]


def test_chain_ladder_recovers_the_late_claims(pool):
    estimated, true, error = recovery.late_claims(pool)
    assert 0 < 3 * error < true
    assert estimated == pytest.approx(true, abs=3 * error)


def test_a_e_finds_the_planted_selection_period_and_tariff_effect(pool):
    assert pool.lineage["results"]["selection"]["found"]["selection_period"] == 4
    tariffs = pool.release.frame("analysis_tariffs").set_index("tariff")
    assert tariffs["lower"]["BUZB"] < 0.6 * tariffs["actual_to_expected"]["BUZ"] < tariffs["upper"]["BUZB"]


def test_it_is_labelled_simulated_everywhere(pool):
    assert all(
        each["data"] == ["simulated"] for each in (*pool.lineage["tables"].values(), *pool.lineage["results"].values())
    )
    for name in ("report.html", "datapackage.json", "study.yaml"):
        assert "simulated" in (pool.folder / name).read_text("utf-8")


@pytest.mark.parametrize("analysis", ["years", "annuities"])
def test_the_table_expects_its_own_events_through_either_source(pool, analysis):
    groups = pool.release.frame(f"analysis_{analysis}")
    assert groups["actual"].sum() / groups["expected"].sum() == pytest.approx(1, abs=0.003)
