"""An inspected file in words and tables: for the terminal, and as a page that the pool can send back.

It shows rows of the file, so it is never part of a release.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tafelwerk.intake.inspection import MOST_REJECTED, Inspected
from tafelwerk.intake.portfolios.columns import STATUSES
from tafelwerk.intake.portfolios.movement import place_of
from tafelwerk.intake.portfolios.reasons import IN_FORCE, OTHER_EXIT, Reasons
from tafelwerk.intake.summary import Found, Profile
from tafelwerk.intake.vocabulary import NATIVE_MARK
from tafelwerk.recipe.sources import RecordsSource
from tafelwerk.report.paper import templates

_HEAD_ROWS, _WIDEST_CELL, _MOST_LINES, _MOST_YEARS = 8, 90, 15, 12


@dataclass
class Section:
    title: str
    lines: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)
    """Its first row is the header."""
    needs_a_look: bool = False


def verdict(file: Inspected) -> str:
    if not file.summary:
        return "refused"
    rows = file.summary["rows"]
    rejected = f", {rows['rejected']:,} of them rejected" if rows["rejected"] else ""
    return f"{rows['read']:,} rows read as {file.job.role or file.job.source.kind}{rejected}"


def sections(file: Inspected) -> list[Section]:
    found = file.summary["dialect"] if file.summary else file.seen.found
    dialect = [
        f"{key.replace('_', ' ')} {value!r}" if key == "delimiter" else f"{key.replace('_', ' ')} {value}"
        for key, value in found.items()
        if key != "columns"
    ]
    passed_over = [[each["what"], each["header"], each["reason"]] for each in file.passed_over()]
    rejected = [[str(each.row), each.reason, each.content] for each in file.rejected]
    listed = [
        Section("Refused", [file.refusal] if file.refusal else [], needs_a_look=True),
        Section("Needs a look", list(_doubts(file)), needs_a_look=True),
        Section("Dialect", [", ".join(dialect)] if dialect else []),
        Section("Columns", table=_titled(["Header", "Read as", "How"], _columns(file, found))),
        Section("Passed over", table=_titled(["What", "Header", "Why"], passed_over)),
        _first_rows(file),
        Section("Profile", list(_profile(file))),
        Section("Exit reasons", table=_titled(["Code", "Taken as", "Rows"], _exit_reasons(file))),
        *_movement(file),
        Section(f"Rejected rows, at most {MOST_REJECTED}", [], _titled(["Row", "Why", "Content"], rejected), True),
    ]
    return [each for each in listed if each.lines or each.table]


def _titled(header: list[str], rows: list[list[str]]) -> list[list[str]]:
    return [header, *rows] if rows else []


def _columns(file: Inspected, found: Found) -> list[list[str]]:
    if "columns" not in found and (layout := file.seen.layout):
        named = {index: name for part in layout.parts for name, index in part.columns.items()}
        return [[layout.header[index], name, ""] for index, name in sorted(named.items())]
    idle = {each["header"] for each in file.passed_over() if each["what"] == "a column"}
    return [
        [each["header"], each["column"], ", ".join(f"{key} {value}" for key, value in list(each.items())[2:])]
        for each in found.get("columns", ())
        if each["header"] not in idle
    ]


def _first_rows(file: Inspected) -> Section:
    rows = file.seen.first_rows
    if not rows:
        head = [
            [str(number), " | ".join(row).replace(NATIVE_MARK, "")]
            for number, row in enumerate(file.seen.head[:_HEAD_ROWS], 1)
        ]
        return Section("First rows, as they stand", table=_titled(["Row", "Content"], head))
    is_banded = any(row.get("age_to") != row.get("age") for row in rows)
    hidden = {"duration_open"}
    if not is_banded:
        hidden.add("age_to")
    if not any(row["problem"] for row in rows):
        hidden.add("problem")
    names = [name for name in rows[0] if name not in hidden]
    words = _words_for_codes(file)
    understood = [
        [_spelt(words[name].get(row[name]) if name in words else row[name]) for name in names] for row in rows
    ]
    return Section("First rows, as understood", table=[names, *understood])


def _words_for_codes(file: Inspected) -> dict[str, dict[object, str]]:
    """For the columns whose values are read as numbers."""
    if not isinstance(file.job.source, RecordsSource):
        return {}
    reasons = Reasons(file.job.source)
    codes = [IN_FORCE, OTHER_EXIT, *reasons.names()]
    exits: dict[object, str] = {code: reasons.taken_as(code) for code in codes}
    if file.job.role != "claims":
        return {"exit_reason": exits}
    ends: dict[object, str] = {code: reasons.names().get(code, exits[code]) for code in codes}
    return {"end_reason": ends, "status": {code: status for status, code in STATUSES.items()}}


def _movement(file: Inspected) -> Iterator[Section]:
    """For each company, by count and by amount: a row for each item, and a column for each year."""
    for company in dict.fromkeys(line["company"] for line in file.movement):
        lines = [line for line in file.movement if line["company"] == company]
        years = sorted({line["year"] for line in lines})[-_MOST_YEARS:]
        counts = {(line["item"], line["year"]): f"{line['count']:,}" for line in lines if line["count"]}
        amounts = {(line["item"], line["year"]): f"{line['amount']:,.2f}" for line in lines if line["amount"]}
        items = sorted({line["item"] for line in lines}, key=place_of)
        for weight, figures in (("count", counts), ("amount", amounts)):
            table = [[item, *(figures.get((item, year), "0") for year in years)] for item in items]
            title = f"Movement of {company or file.company} by {weight}"
            yield Section(title, table=[["", *map(str, years)], *table] if figures else [])


def _spelt(value: Any) -> str:
    if value is None:
        return ""
    return (
        f"{float(value):.12g}"
        if hasattr(value, "as_integer_ratio") and not isinstance(value, int)
        else str(value).replace(NATIVE_MARK, "")
    )


def _profile_of(file: Inspected) -> Profile:
    return file.summary["profile"] if file.summary else Profile()


def _exit_reasons(file: Inspected) -> list[list[str]]:
    reasons = _profile_of(file).get("exit_reasons", ())
    return [[each["code"] or "(empty)", each["meaning"], f"{each['rows']:,}"] for each in reasons]


def _profile(file: Inspected) -> Iterator[str]:
    profile = _profile_of(file)
    if "outside_window" in profile and (window := getattr(file.job.source, "window", None)):
        yield f"Observed from {window.first} to {window.last}."
    if file.days:
        yield f"In force at the end of {' to '.join(map(str, file.days))}."
    for name, ends in (("Ages", profile.get("ages")), ("Years", profile.get("years"))):
        if ends and ends[0] is not None:
            yield f"{name} {ends[0]} to {ends[1]}."
    for column, days in profile.get("dates", {}).items():
        heaped = ", ".join(f"{day} ({rows:,} rows)" for day, rows in days["heaped"].items())
        yield (
            f"{column}: "
            + (f"{days['first']} to {days['last']}" if days["first"] else "none")
            + (f"; heaped on {heaped}." if heaped else ".")
        )
    idle = {
        "lie outside the window": profile.get("outside_window"),
        "have no exposure": profile.get("without_exposure"),
    }
    for what, rows in idle.items():
        if rows is not None:
            yield f"{rows:,} rows ({rows / max(profile['rows'], 1):.1%}) {what}."
    for each in file.against_the_rest:
        event = each.event if isinstance(each.event, str) else "events"
        yield f"A/E against the rest of the pool, {event}: {each.ratio:.0%} ({each.actual:,.0f} actual)."


def _doubts(file: Inspected) -> Iterator[str]:
    yield from map(str, file.summary["warnings"] if file.summary else ())
    if _profile_of(file).get("ages", [0])[0] is None:
        yield "The file adds no exposure."
    if any(each.is_far for each in file.against_the_rest):
        yield "Its rates lie far from those of the rest of the pool."
    for code, meaning, rows in _exit_reasons(file):
        if "not declared" in meaning:
            yield f"The exit reason '{code}' ({rows} rows) is not declared, and so is no event."


def as_lines(file: Inspected) -> list[str]:
    lines = [f"{file.job.file.name}: {verdict(file)}"]
    for section in sections(file):
        rows = [
            [cell if len(cell) <= _WIDEST_CELL else cell[: _WIDEST_CELL - 1] + "…" for cell in row]
            for row in section.table
        ]
        shown, widths = rows[:_MOST_LINES], [max(map(len, column)) for column in zip(*rows[:_MOST_LINES], strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
        more = [f"and {len(rows) - len(shown):,} more"] if len(rows) > len(shown) else []
        lines += [f"  {section.title}", *(f"    {line}" for line in (*section.lines, *table, *more))]
    # A file's text must not reach the terminal as control codes.
    return ["".join(letter if letter.isprintable() else " " for letter in line) for line in lines]


def as_page(files: list[Inspected]) -> str:
    """For one company."""
    shown = [(file.job.file.path.name, verdict(file), sections(file)) for file in files]
    return templates().get_template("inspection.html").render(company=files[0].company, files=shown)
