"""From `episodes` to cells: the one way in which exposure is counted. The arithmetic is in `sql/exposure/`."""

from collections.abc import Sequence
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.portfolios.reasons import Reasons
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.reports import LAST_REPORTS, ReportCounts
from tafelwerk.recipe.sources import AXIS_COLUMNS, RecordsSource, Wanted

UNITS_PER_YEAR = {"years": 1, "months": 12, "days": 365.25}


def reported_events(source: RecordsSource, wanted: Wanted) -> list[int]:
    """The numbers of the events that need a report date."""
    return [number for number, name in enumerate(source.events, 1) if name in wanted.reported]


def cell_keys(characteristics: Sequence[str], wanted: Wanted) -> list[str]:
    return ["sex", *characteristics, *(["amount"] if wanted.amount_cuts else [])]


def _by_policy_year(source: RecordsSource, wanted: Wanted) -> list[int]:
    """The events that add the rest of their policy year. Lapses heap on anniversaries, and not on birthdays."""
    lapses, found = Reasons(source).codes()["lapse"], []
    for number, event in enumerate(source.events.values(), 1):
        follows_policy = "duration" in wanted.columns and (event.on_anniversary == "day_before" or number in lapses)
        if event.rest_of == "policy_year" or (event.rest_of is None and follows_policy):
            found.append(number)
    return found


def count_episodes(
    connection: sql.Connection,
    source: RecordsSource,
    wanted: Wanted,
    keys: Sequence[str],
    cells_file: Path,
    counts_rows: bool,
) -> dict[str, int]:
    """Write the cells, and give the number of episodes of each fate. If it `counts_rows`, each episode is a row."""
    by_policy_year = _by_policy_year(source, wanted)
    day_before = [
        number for number, each in enumerate(source.events.values(), 1) if each.on_anniversary == "day_before"
    ]
    settings = {
        "source": source,
        "by_date": source.window is not None,
        "units": UNITS_PER_YEAR[source.age_unit],
        "max_age": MAX_AGE,
        # Inside the SQL a characteristic goes by a number, so that its name cannot collide with anything there.
        "named_keys": {f"key {number}": name for number, name in enumerate(keys)},
        "keys": [f"key {number}" for number in range(len(keys))],
        "amount_cuts": wanted.amount_cuts,
        "axes": [axis for axis in AXIS_COLUMNS if axis == "age" or axis in wanted.columns],
        "by_duration": "duration" in wanted.columns or bool(by_policy_year),
        "last_duration": source.last_duration if "duration" in wanted.columns else None,
        "weights": ["count", "amount"] if "amount" in wanted.columns else ["count"],
        "events": list(source.events),
        "reported": reported_events(source, wanted),
        "day_before": day_before,
        "by_policy_year": by_policy_year,
    }
    statements = ("days", "spells", "patterns_by_date", "pieces_by_date") if source.window else ("patterns_by_age",)
    for statement in ("keyed", *statements):
        sql.run(connection, f"exposure/{statement}", **settings)
    fates = sql.run(connection, "exposure/cells", path=cells_file, counts_rows=counts_rows, **settings).fetchall()
    return {fate: int(count) for fate, count in fates}


def count_reports(
    connection: sql.Connection, source: RecordsSource, wanted: Wanted, has_variants: bool = False
) -> dict[str, ReportCounts]:
    """By event, for those whose late claims are estimated."""
    found: dict[str, ReportCounts] = {}
    reported, names = reported_events(source, wanted), list(source.events)
    settings = {"reported": reported, "has_variants": has_variants, "last_reports": LAST_REPORTS}
    for row in sql.rows(connection, "exposure/reports", **settings) if reported else ():
        counts = found.setdefault(names[row["event"] - 1], ReportCounts(by_day={}, by_delay={}, last_reports=[]))
        if row["day"] is None:
            counts["by_delay"][str(row["delay"])] = row["events"]
        else:
            counts["by_day"][str(row["day"])] = row["events"]
            counts["last_reports"] = sorted([*counts["last_reports"], *map(str, row["last_reports"])])[-LAST_REPORTS:]
    return found
