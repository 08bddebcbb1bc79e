"""What is in a delivery, and what in it looks wrong. A profile stays in the workspace: it holds dates of birth."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.layout.header import NOT_USED
from tafelwerk.intake.portfolios.reasons import OTHER_EXIT, UNDECLARED, Reasons, reason_word
from tafelwerk.intake.reader import Reader
from tafelwerk.intake.summary import DateRange, PassedOver, Profile, Summary
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import ExitReason

_WELL_BEFORE_DAYS, _BY_CHANCE = 31, 0.001
IMPLAUSIBLE_AGE = 110
SHARE_WITHOUT_TIME = 0.05
_PLACEHOLDERS = ("1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01")
"""What systems fill in for an unknown date of birth."""
FirstRows = Callable[..., tuple[int, list[int]]]
"""From a condition of `exposure/suspects.sql` to the number of rows that meet it, and the first of them."""


def table_profile(reader: Reader, rows_file: Path, read: int) -> Profile:
    if "age" not in reader.names:
        return {"rows": read}
    exposure = next((name for name in ("exposure", "exposure_amount") if name in reader.names), None)
    settings = {"path": rows_file, "has_years": "year" in reader.names, "exposure": exposure}
    found = sql.rows(reader.connection, "reading/age_range", **settings)[0]
    profile = Profile(rows=read, ages=[found["first"], found["last"]], without_exposure=found.get("without_exposure"))
    if "first_year" in found:
        profile["years"] = [found["first_year"], found["last_year"]]
    return profile


def records_profile(
    reader: Reader, cells_file: Path, read: int, idle: tuple[int, int], meanings: dict[str, str], first_rows: FirstRows
) -> tuple[Profile, list[Message]]:
    """The profile and its warnings. `idle` counts the rows outside the window, and those that exit as they enter."""
    ages = sql.rows(reader.connection, "reading/age_range", path=cells_file, has_years=False, exposure=None)[0]
    profile: Profile = {
        "rows": read,
        "ages": [ages["first"], ages["last"]],
        "outside_window": idle[0],
        "without_exposure": idle[1],
        "dates": date_ranges(reader, read),
        "exit_reasons": _exit_reasons(reader, meanings, read),
    }
    return profile, _warnings(profile, read, first_rows)


def rows_profile(
    reader: Reader, read: int, meanings: dict[str, str] | None, counts_empty_reasons: bool
) -> tuple[Profile, list[Message]]:
    """Of a file that is counted together with others, so that it has no ages or exposure of its own."""
    profile = Profile(rows=read, dates=date_ranges(reader, read))
    reasons = [] if meanings is None else _exit_reasons(reader, meanings, read)
    if meanings is not None:
        profile["exit_reasons"] = [each for each in reasons if each["code"] or counts_empty_reasons]

    def first_rows(**condition: object) -> tuple[int, list[int]]:
        return sql.run(reader.connection, "exposure/suspects", **condition).fetchall()[0]

    warnings = _warnings(profile, read, first_rows)
    # In an extract, such a word is mostly a state, as 'paid-up' is.
    if counts_empty_reasons and (unknown := [each for each in reasons if each["meaning"] == UNDECLARED]):
        warnings.append(
            Message(
                "{count:,} exits count as no event, because nothing declares their reasons ({codes:, }); "
                "list each under an event's `codes` or under `other_exits`",
                count=sum(each["rows"] for each in unknown),
                codes=[each["code"] for each in unknown[:10]],
            )
        )
    return profile, warnings


def exit_meanings(reader: Reader, reasons: Reasons) -> tuple[dict[str, str], dict[str, str]]:
    """What each spelling is taken as; and the same, saying which of the other exits nothing declares."""
    codes = {each.strip(): code for code, spellings in reader.codes("exit_reason").items() for each in spellings}
    taken_as = {spelling: reasons.taken_as(code) for spelling, code in codes.items()}
    explained = {reason_word(code) for code in reader.meanings.get("exit_reason", ())}
    undeclared = [
        spelling
        for spelling, code in codes.items()
        if code == OTHER_EXIT and not reasons.is_declared(spelling) and reason_word(spelling) not in explained
    ]
    return taken_as, taken_as | dict.fromkeys(undeclared, UNDECLARED)


def ends_early(profiles: Sequence[Profile], last: date, columns: Collection[str]) -> date | None:
    """The last day in these columns of these files, if it lies too long before `last` to be chance.

    If n days with a movement are spread over s days, the chance of none in g further days is (s / (s + g))^(n − 1).
    """
    ranges = [
        (date.fromisoformat(days["first"]), date.fromisoformat(days["last"]), days["days"])
        for profile in profiles
        for name, days in profile["dates"].items()
        if name in columns and days["first"] and days["last"]
    ]
    latest = max((until for _, until, _ in ranges), default=last)
    if (gap := (last - latest).days) <= _WELL_BEFORE_DAYS:
        return None
    spans = [((latest - since).days + 1, days) for since, _, days in ranges]
    return latest if math.prod((span / (span + gap)) ** (days - 1) for span, days in spans) < _BY_CHANCE else None


def _warnings(profile: Profile, read: int, first_rows: FirstRows) -> list[Message]:
    warnings = []
    for cause, condition in _suspicions(profile):
        count, rows = first_rows(**condition)
        if count:
            warnings.append(
                Message(
                    "{count:,} of {read:,} rows {cause} (first in rows {rows})",
                    count=count,
                    read=read,
                    cause=cause,
                    rows=rows,
                )
            )
    return warnings


def date_ranges(reader: Reader, read: int) -> dict[str, DateRange]:
    fields = [column for column in reader.parts[0] if column.type == "date"]
    dates: dict[str, DateRange] = {}
    for row in sql.rows(reader.connection, "reading/date_profile", fields=fields) if fields else ():
        least = max(10, read / 200, 10 * (row["usual"] or 0))
        heaped = {str(each["day"]): each["row_count"] for each in row["commonest"] or () if each["row_count"] >= least}
        dates[row["column"]] = {
            "first": row["first"] and str(row["first"]),
            "last": row["last"] and str(row["last"]),
            "days": row["days"],
            "heaped": heaped,
        }
    return {column.name: dates[column.name] for column in fields}


def _exit_reasons(reader: Reader, meanings: dict[str, str], read: int) -> list[ExitReason]:
    header, counts = next(column.header for column in reader.parts[0] if column.name == "exit_reason"), dict[str, int]()
    for spelling, rows in reader.spellings["exit_reason"].items():
        if spelling.strip() not in ("", header):
            counts[spelling.strip()] = counts.get(spelling.strip(), 0) + rows
    reasons: list[ExitReason] = [
        {"code": code, "meaning": meanings.get(code, "rejected"), "rows": rows} for code, rows in counts.items()
    ]
    empty = read - sum(counts.values())
    if empty > 0:
        reasons.append({"code": "", "meaning": "no event", "rows": empty})
    return reasons


def _suspicions(profile: Profile) -> Iterator[tuple[Message, dict[str, object]]]:
    births = profile["dates"].get("birth_date", DateRange(first=None, last=None, days=0, heaped={}))
    placeholders = [day for day in _PLACEHOLDERS if day == births["first"]]
    for day in dict.fromkeys([*births["heaped"], *placeholders]):
        cause = Message("share the date of birth {day}, which may stand for an unknown one", day=day)
        yield cause, {"born_on": date.fromisoformat(day)}
    if (profile.get("ages", [0, 0])[1] or 0) >= IMPLAUSIBLE_AGE:
        yield Message("reach an age of about {age} or more", age=IMPLAUSIBLE_AGE), {"at_least_age": IMPLAUSIBLE_AGE}
    if (profile.get("without_exposure") or 0) > SHARE_WITHOUT_TIME * profile["rows"]:
        yield Message("exit as they enter, and so have no exposure"), {}


def exit_reasons_of(summaries: Sequence[Summary]) -> list[ExitReason]:
    """Every exit reason of these deliveries with its rows, the commonest first."""
    counts: Counter[tuple[str, str]] = Counter()
    for reason in (each for summary in summaries for each in summary["profile"].get("exit_reasons", ())):
        counts[reason["code"], reason["meaning"]] += reason["rows"]
    ordered = sorted(counts.items(), key=lambda each: (-each[1], each[0]))
    return [{"code": code, "meaning": meaning, "rows": rows} for (code, meaning), rows in ordered]


def spell_exit_reasons(reasons: list[ExitReason]) -> str:
    def spelt(reason: ExitReason) -> str:
        is_plain = reason["meaning"] in (reason["code"].casefold(), "other exit", "no event")
        return f"{reason['code'] or '(empty)'}{'' if is_plain else ' (' + reason['meaning'] + ')'}: {reason['rows']:,}"

    return "; ".join(map(spelt, reasons))


def all_passed_over(summary: Summary, fields: Collection[str], wanted: Collection[str], holds: str) -> list[PassedOver]:
    """With the further columns that were read but that nothing asks for."""
    idle = [
        each for each in summary["dialect"]["columns"] if each["column"] not in {*fields, *wanted, "company", "pool"}
    ]
    reason = "the cells are added up over it" if holds == "cells" else NOT_USED
    return [
        *summary["passed_over"],
        *(PassedOver(what="a column", header=each["header"], reason=reason) for each in idle),
    ]
