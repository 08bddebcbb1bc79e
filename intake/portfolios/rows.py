"""One file of a portfolio to its canonical rows. They depend on no window, so that they last from year to year."""

from collections.abc import Collection, Iterator
from datetime import date
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.portfolios.columns import STATUSES, characteristics_of
from tafelwerk.intake.portfolios.exposure import UNITS_PER_YEAR, cell_keys, reported_events
from tafelwerk.intake.portfolios.reasons import IN_FORCE, OTHER_EXIT, Reasons
from tafelwerk.intake.portfolios.records import SAMPLE, holds_claims, require_columns, write_sample
from tafelwerk.intake.profile import exit_meanings, rows_profile
from tafelwerk.intake.reader import MAX_CODES, Outcome, Reader, RowCounts
from tafelwerk.intake.summary import Content
from tafelwerk.intake.vocabulary import HEADERS, REASON_WORDS, STATUS_WORDS, word
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import RecordsSource, Role, Wanted

SLOTS = 4096
"""Each contract falls into one by its id. A bucket is a range of them."""
CLAIM_TYPES = {
    **dict.fromkeys(("event_date", "report_date", "end_date"), "DATE"),
    **dict.fromkeys(("status", "end_reason", "waiting_months"), "INTEGER"),
}
_CONTRACT_TYPES = {
    "sex": "VARCHAR",
    **dict.fromkeys(("birth_date", "entry_date", "observed_from", "exit_date", "report_date", "as_of"), "DATE"),
    **dict.fromkeys(("exit_reason", "waiting_months"), "INTEGER"),
}


def whole_record(source: RecordsSource, wanted: Wanted) -> list[str]:
    """The columns that an exit needs where no extract has seen its contract."""
    further = {*characteristics_of(wanted.columns), *({"amount"} & wanted.columns)} - {"company", "pool"}
    return ["sex", "birth_date", "entry_date", *(["person"] if source.count == "persons" else []), *sorted(further)]


def _states(role: Role, source: RecordsSource, reasons: Reasons) -> list[int]:
    """What a column of reasons may say without a date. In an extract it often is a status, such as 'paid-up'."""
    codes = reasons.codes()
    disabled = codes["disability"] if source.claims else codes["disability"][-1:]
    return [IN_FORCE, OTHER_EXIT, codes["change"][-1], *disabled] if role == "snapshots" else [IN_FORCE]


def _unread_words(reader: Reader) -> dict[str, list[str]]:
    """By header, the values in the first rows of the columns that are not read."""
    layout, found = reader.grid.layout, dict[str, list[str]]()
    unread = [column for index, column in enumerate(reader.columns) if index not in layout.parts[0].columns.values()]
    for column, value in (
        sql.run(reader.connection, "episodes/unread_words", columns=unread).fetchall() if unread else ()
    ):
        header = layout.header[reader.columns.index(column)]
        if value.strip() not in ("", header):
            found.setdefault(header, []).append(value)
    return found


def _require_claim_columns(reader: Reader, unread: dict[str, list[str]]) -> None:
    """Under a header that is not known, declined claims would count as accepted, and ended ones would run on."""

    def remedy(name: str) -> str:
        return f"map it with `claims: {{columns: {{{name}: <its header>}}}}`"

    if len(lacking := {"end_date", "end_reason"} - set(reader.names)) == 1:
        raise DataError(f"no column for {min(lacking)}; {remedy(min(lacking))}")
    for header, values in unread.items():
        for value in values:
            is_declined = STATUS_WORDS.get(word(value)) == "declined"
            is_reactivation = REASON_WORDS.get(word(value)) == "reactivation"
            name = "status" if is_declined else "end_reason" if is_reactivation else None
            if name and name not in reader.names:
                raise DataError(f"the column '{header}' holds '{value}', so it seems to be the {name}; {remedy(name)}")


def _doubts_about(unread: dict[str, list[str]], role: Role, names: Collection[str]) -> Iterator[Message]:
    """A column that is not read may say that a claim was declined, or that a contract has ended."""
    for header, values in unread.items():
        are_codes = 1 < len(values) <= 4 and all(len(each) <= 5 for each in values)
        if role == "claims" and "status" not in names and are_codes and word(header) not in HEADERS["sex"]:
            yield Message(
                "there is no column status, so every claim counts as accepted; if '{header}' ({values:, }) is the "
                "decision, name it under the claims' `columns` and `codes`, and if not, add a column status",
                header=header,
                values=values,
            )
        ended = [each for each in values if REASON_WORDS.get(word(each)) in ("death", "lapse", "expiry")]
        if role == "snapshots" and ended and "exit_date" not in names:
            yield Message(
                "the column '{header}' holds '{value}', but every row of an extract counts as in force; "
                "take such contracts out, and list them among the exits",
                header=header,
                value=ended[0],
            )


def write_rows(
    reader: Reader,
    role: Role,
    source: RecordsSource,
    wanted: Wanted,
    as_of: date | None,
    rows_file: Path,
    rejected_file: Path,
) -> Outcome:
    if role in ("records", "snapshots"):
        require_columns(reader, wanted.columns - {"report_date"})
    unread = _unread_words(reader) if role in ("claims", "snapshots") else {}
    if role == "claims":
        _require_claim_columns(reader, unread)
    connection, reasons, characteristics = reader.connection, Reasons(source), characteristics_of(wanted.columns)
    types, reported = CLAIM_TYPES if role == "claims" else _CONTRACT_TYPES, reported_events(source, wanted)
    present, needed = (
        {*reader.names, *(["birth_date"] if "entry_age" in reader.names else [])},
        whole_record(source, wanted),
    )
    stored = {column.name: column.native for column in reader.parts[0] if column.native}
    settings = {"role": role, "columns": reader.names, "types": types, "in_force": IN_FORCE, **STATUSES}
    reader.parse(numbered=True)
    sql.run(
        connection,
        "episodes/checked",
        dates=[name for name, kind in types.items() if kind == "DATE"],
        units=UNITS_PER_YEAR[source.age_unit],
        partial_births=any(column.dates.is_partial for column in reader.parts[0]),
        states=_states(role, source, reasons),
        reported=reported,
        needs_reports=reasons.codes()["disability"][0] in reported,
        declared_day=as_of,
        **settings,
    )
    (written,) = sql.rows(
        connection,
        "episodes/canonical",
        whole_ids=[name for name, kind in stored.items() if "INT" in kind],
        numeric_ids=list(stored),
        characteristics=["company"] if role == "claims" else characteristics,
        numeric=wanted.numeric,
        whole_record=[name for name in needed if name not in characteristics],
        has_all_columns=present >= set(needed),
        slots=SLOTS,
        path=rows_file,
        **settings,
    )
    if len(written["companies"]) > MAX_CODES:
        raise DataError(f"the column of companies has over {MAX_CODES:,} different values")
    counts = reader.account("checked", rejected_file) if written["problems"] else RowCounts(reader.all_rows())
    content, meant = Content(companies=sorted(written["companies"])), None
    if "exit_reason" in reader.names:
        content["exit_reasons"], meant = exit_meanings(reader, reasons)
    if role == "records":
        content["holds_claims"] = holds_claims(reader, reasons)
        if "id" in reader.names:
            write_sample(reader, cell_keys(characteristics, wanted), wanted, as_of, rows_file.with_name(SAMPLE))
    if "entry_age" in reader.names:
        reader.found["births"] = "the entry age is taken to be exact on the entry date"
    profile, warnings = rows_profile(reader, counts.read, meant, counts_empty_reasons=role != "snapshots")
    return Outcome(counts, profile, [*warnings, *_doubts_about(unread, role, reader.names)], content)
