"""Slips in an insurer's files that would change a table: each is stopped or warned of, with its cause."""

import pytest

from support.portfolios import CLAIMS, EXITS, EXTRACT, PORTFOLIO, SNAPSHOTS, WINDOW, contract, study, year_ends
from support.studies import derive_text, quiet_session
from tafelwerk.recipe.errors import TafelwerkError

pytestmark = pytest.mark.slow

DISABILITY = f"{SNAPSHOTS}, claims: claims.csv, events: [death, disability]"
DISABLED = f"  disabled: {{kind: records, claims_of: pool, events: [reactivation, death], {WINDOW}}}"


def warnings_of(derived):
    """These name files, so the release has no details of them."""
    with quiet_session() as session:
        store = session.store(derived.plan)
        results = [each for stage in derived.plan.stages for each in store.details(stage.id).checks]
    return " ".join(str(each.message) for each in results if not each.passed)


def with_claims_until(months):
    """Three claims a month from January 2021 on. The lives are 51 in 2021, and half of them again in 2022."""
    lives = "".join(contract(n).replace("1970", str(1970 + n % 2)) for n in range(1, 400))
    days = [f"{2021 + month // 12}-{month % 12 + 1:02}-{day}" for month in range(months) for day in (10, 15, 20)]
    rows = "".join(f"{2 * n + 2 + (day > '2022')},{day},{day},accepted,,,\n" for n, day in enumerate(days))
    return year_ends(lives, lives, lives) | {"exits.csv": EXITS, "claims.csv": CLAIMS + rows}


def test_a_forgotten_year_of_claims_stops_the_run_and_a_short_file_warns(tmp_path):
    text = study(DISABILITY).replace("event: death", "event: disability")
    with pytest.raises(TafelwerkError, match="2022"):
        derive_text(tmp_path / "year", text, with_claims_until(12))
    assert "claims.csv has nothing after 2022-03-20" in warnings_of(
        derive_text(tmp_path / "short", text, with_claims_until(15))
    )
    assert not warnings_of(derive_text(tmp_path / "whole", text, with_claims_until(24)))


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"claims.csv": "id,event_date,Anerkannt\n1,2021-03-01,J\n4,2021-04-01,N\n"}, "if 'Anerkannt' (J, N) is"),
        ({"exits.csv": EXITS + "3,2021-07-01,death\n2,2022-04-01,Suizid\n"}, "their reasons (Suizid)"),
        (
            {
                "extracts/2022-12-31.csv": EXTRACT[:-1]
                + ",Zustand\n"
                + contract(1, "9,aktiv")
                + contract(4, "9,storniert")
            },
            "'Zustand' holds 'storniert'",
        ),
    ],
)
def test_what_may_have_been_meant_otherwise_is_warned_of(tmp_path, files, warning):
    assert warning in warnings_of(derive_text(tmp_path, study(DISABILITY), PORTFOLIO | files))


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ("4,2021-10-01,,open,,,\n4,2021-10-01,,declined,,,\n", "also listed as declined"),
        ("4,2021-10-01,,accepted,2022-02-01,,\n", "ends on 2022-02-01 without a reason"),
    ],
)
def test_a_claim_with_two_readings_is_rejected(tmp_path, claims, cause):
    with pytest.raises(TafelwerkError, match=cause):
        derive_text(tmp_path, study(DISABILITY), PORTFOLIO | {"claims.csv": CLAIMS + claims})


def test_a_death_on_the_last_day_of_a_claim_is_that_of_a_disabled_life(tmp_path):
    files = PORTFOLIO | {"claims.csv": CLAIMS + "3,2021-02-01,,accepted,2021-07-01,Ablauf,\n"}
    text = study(DISABILITY, DISABLED).replace("event: death", "event: disability")
    cells = derive_text(tmp_path, text, files).stored("disabled__cells")
    assert cells.query("event == 'death'")["events"].sum() == 1


def test_a_filter_on_ids_publishes_none(tmp_path):
    files = year_ends([1, 2, "VX770002"], [2, "VX770002"], [2, "VX770002"]) | {
        "exits.csv": EXITS + "1,2021-07-01,death\n"
    }
    derived = derive_text(tmp_path, study(SNAPSHOTS + ", filters: [{column: id, exclude: [VX770002]}]"), files)
    assert [path.name for path in derived.folder.iterdir() if b"vx770002" in path.read_bytes().lower()] == []
    for column in ("id", "person"):
        analysis = f"analyses: {{each: {{kind: composition, experience: {{source: pool}}, by: {column}}}}}"
        with pytest.raises(TafelwerkError, match="cannot group by"):
            derive_text(tmp_path, study() + analysis)


def test_quarters_in_a_folder_for_each_year(tmp_path):
    names = ["2020/Q4", *(f"{year}/Q{quarter}" for year in (2021, 2022) for quarter in (1, 2, 3, 4))]
    files = {f"extracts/{name}.csv": EXTRACT + contract(1) + contract(2) * (name < "2021/Q3") for name in names}
    derived = derive_text(tmp_path, study(), files | {"exits.csv": EXITS + "2,2021-07-02,death\n"})
    assert derived.stored("pool__cells")["central_exposure"].sum() == pytest.approx(2 + 182 / 365)
