"""True histories, in whatever form they are delivered, give the cells of a count that goes day by day."""

import json
from functools import cache

import pandas as pd
import pytest

from support import write
from support.day_by_day import CELL, active_days, count, disabled_days
from support.deliveries import FORMS, by_a_pool, delivered
from support.histories import FIRST, LAST, draw_histories
from support.studies import plan_of, quiet_session

pytestmark = pytest.mark.slow

EVENTS = {"active": ["disability", "death", "lapse"], "disabled": ["reactivation", "death"]}
MEASURES = ["exposure", "events", "exposure_amount", "events_amount"]


@cache
def histories(seed, companies=("north",)):
    return draw_histories(seed, companies=companies)


def share_accepted(contracts):
    statuses = [each.status for contract in contracts for each in contract.claims if FIRST <= each.day <= LAST]
    return statuses.count("accepted") / (statuses.count("accepted") + statuses.count("declined"))


@cache
def true_cells(seed, by_persons, share, companies=("north",)):
    contracts = histories(seed, companies)
    share = share_accepted(contracts) if share == "estimated" else share
    return {
        "active": count(contracts, active_days, EVENTS["active"], by_persons, share),
        "disabled": count(contracts, disabled_days, EVENTS["disabled"], by_persons),
    }


def derived_cells(folder, files, source, by_persons, share):
    common = {"window": {"from": str(FIRST), "to": str(LAST)}, "keep": ["tariff", "duration", "year", "amount"]}
    source = source | ({"count": "persons"} if by_persons else {})
    source = source | {"claims": source["claims"] | {"open": share}}
    sources = {
        "active": source | common | {"events": EVENTS["active"]},
        "disabled": {"kind": "records", "claims_of": "active", "events": EVENTS["disabled"]} | common,
    }
    tables = {"q": {"experience": {"source": "active", "event": "death"}}}
    study = {"format": 1, "name": "test", "sources": sources, "tables": tables}
    plan = plan_of(write(folder, files | {"study.yaml": json.dumps(study)}), folder / "workspace")
    with quiet_session() as session:
        session.derive([stage for name in sources for stage in plan.owned[name]])
        return {name: session.store(plan).read(plan.cells(name).table) for name in sources}


def assert_same(derived, true, keys):
    for name, cells in derived.items():
        cells = cells.dropna(subset="age").fillna({"event": ""}).astype(dict.fromkeys(MEASURES, float))
        both = [each.groupby(keys)[MEASURES].sum() for each in (cells, true[name].reset_index())]
        found, expected = both[0].align(both[1], fill_value=0)
        # By policy year a lapse adds the rest of that year, which has a test of its own.
        for frame in (found, expected):
            frame.loc[frame.index.get_level_values("event") == "lapse", ["exposure", "exposure_amount"]] = 0
        assert (expected.groupby("event")["events"].sum()[EVENTS[name]] > 1).all()
        differs = ((found - expected).abs() > [1e-9, 1e-9, 1e-6, 1e-6]).any(axis=1)
        assert not differs.any(), (
            f"{name}\n{pd.concat([found[differs], expected[differs]], axis=1).head(12).to_string()}"
        )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("seed", "by_persons", "share"),
    [
        pytest.param(*each, marks=pytest.mark.xdist_group(f"histories {each[0]}"))
        for each in [(1, False, "estimated"), (2, False, 0.7), (3, True, 1.0), (4, True, "estimated")]
    ],
)
def test_every_form_gives_the_cells_of_a_count_day_by_day(tmp_path, form, seed, by_persons, share):
    derived = derived_cells(tmp_path, *delivered(form, histories(seed)), by_persons, share)
    assert_same(derived, true_cells(seed, by_persons, share), CELL[1:])


@pytest.mark.parametrize("by_persons", [False, True])
def test_companies_that_number_alike_stay_apart(tmp_path, by_persons):
    companies = ("north", "south")
    derived = derived_cells(tmp_path, *by_a_pool(histories(5, companies)), by_persons, "estimated")
    assert_same(derived, true_cells(5, by_persons, "estimated", companies), CELL)


def test_the_histories_hold_every_awkward_case():
    contracts = [each for seed in (1, 2, 3, 4) for each in histories(seed)]
    claims = [each for contract in contracts for each in contract.claims]
    days = {"exit": [each.left for each in contracts], "entry": [each.entered for each in contracts]}
    days |= {"claim": [each.day for each in claims], "end": [each.ended for each in claims]}
    for what, own in days.items():
        assert {(2, 29), (12, 31), (1, 1)} <= {(day.month, day.day) for day in own if day}, what
    assert any(each.left and each.left.year == each.entered.year for each in contracts)
    assert any(len(each.values) > 2 for each in contracts)
    assert any([claim.status for claim in each.claims].count("accepted") > 1 for each in contracts)
    assert any(each.reason == "death" for each in claims) and any(each.day < FIRST for each in claims)
