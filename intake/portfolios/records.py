"""Policy and claim records to exposure cells. The arithmetic is in `sql/exposure/`."""

from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tafelwerk import sql
from tafelwerk.intake.layout.names import how_to_name
from tafelwerk.intake.layout.schema import MONEY, SEX, Decoder, Field, Schema
from tafelwerk.intake.profile import UNDECLARED, records_profile
from tafelwerk.intake.progress import Progress
from tafelwerk.intake.reader import Outcome, Reader, RowCounts
from tafelwerk.intake.vocabulary import (
    BIRTH_YEAR_OR_MONTH_HEADERS,
    REASON_WORDS,
    USUAL_CHARACTERISTICS,
    YES_WORDS,
    whole_number,
    word,
)
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.sources import AXIS_COLUMNS, RecordsSource, Wanted, column_name

IN_FORCE, OTHER_EXIT = -1, 0
"""Codes of `exit_reason`. The studied events count from 1, in the order declared."""

_DATE = Field("date", "a date")
_BY_DATE = ("birth_date", "entry_date", "exit_date")
_BY_ENTRY_AGE = ("entry_age", "entry_date", "exit_date")
_MOST_ID_BITS = 200_000_000
_UNITS_PER_YEAR = {"years": 1, "months": 12, "days": 365.25}


def records_schema(source: RecordsSource, wanted: Collection[str]) -> Schema:
    reason = "a known exit reason; list it under an event's `codes` or under `other_exits`"
    fields = {
        "id": Field("id", required=False),
        "sex": SEX,
        "birth_date": replace(_DATE, last_resort=BIRTH_YEAR_OR_MONTH_HEADERS),
        "entry_date": _DATE,
        "exit_date": replace(_DATE, required=False),
        "entry_age": replace(MONEY, in_place_of="birth_date" if source.window else None),
        "exit_age": MONEY,
        "exit_reason": Field("whole", reason, required=False, decode=_reason_decoder(source)),
        "amount": MONEY,
        "report_date": replace(_DATE, required=False),
    }
    by_date = source.window is not None
    unused = {"exit_age"} if by_date else {*_BY_DATE, "report_date"}
    return Schema(
        fields,
        tuple(("sex", *times, "exit_reason") for times in (_BY_DATE, _BY_ENTRY_AGE, ("entry_age", "exit_age"))),
        characteristics=frozenset({"company", "pool", *wanted}),
        unused=frozenset(unused | {"amount", "report_date"} - set(wanted)),
    )


def _reason_word(text: str) -> str:
    number = whole_number(text)
    return word(text) if number is None else str(number)


def _reason_decoder(source: RecordsSource) -> Decoder:
    declared = {_reason_word(code): OTHER_EXIT for code in source.other_exits or ()}
    usual: dict[str, int] = {}
    for number, (name, event) in enumerate(source.events.items(), 1):
        for code in (name, *event.codes):
            if declared.setdefault(_reason_word(code), number) != number:
                raise StudyError(f"the exit code '{code}' is declared for two reasons")
        meaning = REASON_WORDS.get(word(name))
        usual |= {spelling: number for spelling, each in REASON_WORDS.items() if meaning and each == meaning}
    known = usual | declared
    studied = [spelling for spelling, number in known.items() if number > 0 and len(spelling) > 2]

    def decode(value: str, header: str) -> int | None:
        spelling = _reason_word(value)
        if spelling not in known and spelling in YES_WORDS and word(header) in REASON_WORDS:
            spelling = word(header)  # a yes/no column such as `died`
        if spelling in known:
            return known[spelling]
        if spelling in REASON_WORDS:
            return OTHER_EXIT if REASON_WORDS[spelling] else IN_FORCE
        # 'deaht' and 'Unfalltod' must not pass as some other exit.
        resembles_event = get_close_matches(spelling, studied, cutoff=0.8) or any(each in spelling for each in studied)
        return None if source.other_exits is not None or resembles_event else OTHER_EXIT

    return decode


def _check_records(reader: Reader, settings: dict[str, Any], numbered: bool, with_overlaps: bool = False) -> None:
    """Define the view `checked`: `parsed`, with the problems that lie between a record's fields."""
    reader.parse(numbered)
    sql.run(reader.connection, "exposure/checked", with_overlaps=with_overlaps, **settings)


def _settings(reader: Reader, source: RecordsSource, wanted: Wanted) -> dict[str, Any]:
    return {
        "columns": reader.names,
        "source": source,
        "by_date": source.window is not None,
        "units": _UNITS_PER_YEAR[source.age_unit],
        "max_age": MAX_AGE,
        "partial_births": any(column.dates.is_partial for column in reader.parts[0]),
        "reported": [number for number, name in enumerate(source.events, 1) if name in wanted.reported],
    }


def _ids_repeat(reader: Reader, settings: dict[str, Any]) -> bool:
    """If so, the table `repeated_ids` has them."""
    if reader.is_stored_whole("id"):
        span = sql.rows(reader.connection, "exposure/id_range")[0]
        is_narrow = span["lowest"] is not None and 0 <= span["lowest"] <= span["highest"] < 2**62
        is_narrow = is_narrow and span["highest"] - span["lowest"] < _MOST_ID_BITS
        if is_narrow and sql.rows(reader.connection, "exposure/ids_differ", **span)[0]["differ"]:
            return False
    return sql.rows(reader.connection, "exposure/repeated_ids", **settings)[0]["repeated"]


def expose_records(
    reader: Reader, source: RecordsSource, wanted: Wanted, cells_file: Path, rejected_file: Path, progress: Progress
) -> Outcome:
    _refuse_unanswerable(reader, source, wanted.columns)
    connection, settings = reader.connection, _settings(reader, source, wanted)
    _check_records(reader, settings, numbered=False)
    progress.doing = "looking for overlapping spells"
    has_overlaps = "id" in reader.names and _ids_repeat(reader, settings)
    if has_overlaps:
        _check_records(reader, settings, numbered=True)
        has_overlaps = sql.rows(connection, "exposure/overlaps", **settings)[0]["overlapping"]
        _check_records(reader, settings, numbered=has_overlaps, with_overlaps=has_overlaps)
    progress.doing = "exposing"
    events = list(source.events)
    keys = ["sex", *(name for name in reader.names if name not in reader.schema.fields)]
    keys += ["amount"] if wanted.amount_cuts else []
    settings |= {
        # Inside the SQL a characteristic goes by a number, so that its name cannot collide with anything there.
        "named_keys": {f"key {number}": name for number, name in enumerate(keys)},
        "keys": [f"key {number}" for number in range(len(keys))],
        "amount_cuts": wanted.amount_cuts,
        "axes": [axis for axis in AXIS_COLUMNS if axis == "age" or axis in wanted.columns],
        "last_duration": source.last_duration if "duration" in wanted.columns else None,
        "weights": ["count", "amount"] if "amount" in wanted.columns else ["count"],
        "events": events,
        "day_before": [
            events.index(name) + 1 for name, each in source.events.items() if each.on_anniversary == "day_before"
        ],
    }
    fields = {name for name in reader.names if name in reader.schema.fields} | (
        {"birth_date"} if source.window else set()
    )
    sql.run(connection, "exposure/keyed", fields=sorted(fields), **settings)
    for statement in (
        ("days", "spells", "patterns_by_date", "pieces_by_date") if source.window else ("patterns_by_age",)
    ):
        sql.run(connection, f"exposure/{statement}", **settings)
    fates = dict(sql.run(connection, "exposure/cells", path=cells_file, **settings).fetchall())
    counts = RowCounts(reader.all_rows())
    if fates.get("problem"):
        progress.doing = "finding the rows that do not fit"
        _check_records(reader, settings, numbered=True, with_overlaps=has_overlaps)
        counts = reader.account("checked", rejected_file)
    meanings = {IN_FORCE: "no exit", OTHER_EXIT: "other exit"} | dict(enumerate(events, 1))
    reasons = {
        spelling.strip(): meanings[code]
        for code, spellings in reader.codes("exit_reason").items()
        for spelling in spellings
    }
    if source.window and "birth_date" not in reader.names:
        reader.found["births"] = "the entry age is taken to be exact on the entry date"

    def first_rows(**condition: object) -> tuple[int, list[int]]:
        _check_records(reader, settings, numbered=True, with_overlaps=has_overlaps)
        return sql.run(connection, "exposure/suspects", **settings, **condition).fetchall()[0]

    progress.doing = "profiling"
    outside, without_time = int(fates.get("outside", 0)), int(fates.get("without time", 0))
    declared = {_reason_word(code) for code in source.other_exits or ()} | REASON_WORDS.keys()
    declared |= {_reason_word(code) for code in reader.meanings.get("exit_reason", ())}
    meant = {
        spelling: meaning if meaning != meanings[OTHER_EXIT] or _reason_word(spelling) in declared else UNDECLARED
        for spelling, meaning in reasons.items()
    }
    profile, warnings = records_profile(reader, cells_file, counts.read, (outside, without_time), meant, first_rows)
    # A record by age stays among those used even if it has no time, because no window leaves it out.
    left_out = outside + without_time if source.window else outside
    return Outcome(counts, profile, warnings, {"outside_window": left_out, "exit_reasons": reasons})


def _refuse_unanswerable(reader: Reader, source: RecordsSource, wanted: Collection[str]) -> None:
    present = reader.grid.layout.parts[0].columns
    if source.window and not any(set(times) <= set(present) for times in (_BY_DATE, _BY_ENTRY_AGE)):
        raise StudyError("records by age have no calendar, so no window applies; leave it out")
    if not source.window and not ("entry_age" in present and "exit_age" in present):
        raise StudyError(
            "records by date need an observation window: `window: {from: ..., to: ...}` or --from and --to"
        )
    if not source.window and (dated := {"duration", "year", "report_date"} & set(wanted)):
        raise StudyError(f"records by age have no {min(dated)}")
    if not source.window and source.age != "last_birthday":
        raise StudyError("records by age are split at whole ages; the other age definitions need dates")
    for name in sorted(set(wanted) - {*AXIS_COLUMNS, "company", "pool", *reader.names}):
        header = reader.grid.layout.header
        usual = [*reader.schema.fields, *USUAL_CHARACTERISTICS] if name in map(column_name, header) else []
        raise DataError(f"no column '{name}' is read from: {', '.join(header[:30])}; {how_to_name(name, usual)}")
