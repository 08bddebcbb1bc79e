"""One file of policy or claim records to exposure cells, as it streams by."""

from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

from tafelwerk import sql
from tafelwerk.intake.layout.names import how_to_name
from tafelwerk.intake.portfolios.columns import BY_DATE, BY_ENTRY_AGE
from tafelwerk.intake.portfolios.columns import records_schema as records_schema
from tafelwerk.intake.portfolios.exposure import (
    UNITS_PER_YEAR,
    cell_keys,
    count_episodes,
    count_reports,
    reported_events,
)
from tafelwerk.intake.portfolios.movement import Books
from tafelwerk.intake.portfolios.reasons import IN_FORCE, Reasons
from tafelwerk.intake.profile import exit_meanings, records_profile
from tafelwerk.intake.progress import Progress
from tafelwerk.intake.reader import Outcome, Reader, RowCounts
from tafelwerk.intake.summary import Content
from tafelwerk.intake.vocabulary import USUAL_CHARACTERISTICS
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.sources import AXIS_COLUMNS, RecordsSource, Wanted, column_name

SAMPLE = "sample.parquet"
_SAMPLED_ROWS = 2000
_MOST_ID_BITS = 200_000_000


def _check_records(reader: Reader, settings: dict[str, Any], numbered: bool, with_overlaps: bool = False) -> None:
    """Define the view `checked`: `parsed`, with the problems that lie between a record's fields."""
    reader.parse(numbered)
    sql.run(reader.connection, "exposure/checked", with_overlaps=with_overlaps, **settings)


def _characteristics(reader: Reader, wanted: Wanted) -> list[str]:
    own = set(reader.schema.fields) - ({"waiting_months"} & wanted.columns)
    return [name for name in reader.names if name not in own]


def holds_claims(reader: Reader, reasons: Reasons) -> bool:
    """Whether the records are those of disabled lives."""
    reactivation = reasons.codes()["reactivation"]
    has_reactivations = len(reactivation) > 1 or bool(reader.codes("exit_reason").keys() & reactivation)
    return has_reactivations or "waiting_months" in reader.names


def _settings(reader: Reader, source: RecordsSource, wanted: Wanted, as_of: date | None) -> dict[str, Any]:
    reasons, characteristics = Reasons(source), _characteristics(reader, wanted)
    return {
        "columns": reader.names,
        "source": source,
        "by_date": source.window is not None,
        "units": UNITS_PER_YEAR[source.age_unit],
        "max_age": MAX_AGE,
        "partial_births": any(column.dates.is_partial for column in reader.parts[0]),
        "reported": reported_events(source, wanted),
        "as_of": as_of,
        "in_force": IN_FORCE,
        "codes": reasons.codes(),
        "names": [],
        "characteristics": characteristics,
        "traits": [f"of {name}" for name in characteristics],
        "has_versions": "observed_from" in reader.names,
        "is_of_claims": holds_claims(reader, reasons),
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
    reader: Reader,
    source: RecordsSource,
    wanted: Wanted,
    cells_file: Path,
    rejected_file: Path,
    progress: Progress,
    as_of: date | None = None,
    one_of_many: bool = False,
) -> Outcome:
    """`as_of` is the last day that the file has observed."""
    _refuse_unanswerable(reader, source, wanted.columns, as_of)
    connection, settings = reader.connection, _settings(reader, source, wanted, as_of)
    _check_records(reader, settings, numbered=False)
    progress.doing = "looking for contracts with several rows"
    ids_repeat, has_overlaps = "id" in reader.names and _ids_repeat(reader, settings), False
    if ids_repeat:
        _check_records(reader, settings, numbered=True)
        has_overlaps = sql.rows(connection, "episodes/repeated_records", **settings)[0]["overlapping"]
        is_by_age = has_overlaps and not source.window
        _check_records(reader, settings, numbered=is_by_age, with_overlaps=is_by_age)
    progress.doing = "exposing"
    sql.run(connection, "episodes/of_one_file", ids_repeat=ids_repeat, **settings)
    keys = cell_keys(settings["characteristics"], wanted)
    fates = count_episodes(connection, source, wanted, keys, cells_file, counts_rows=True)
    outside, without_time = fates.get("outside", 0), fates.get("without time", 0)
    # A record by age stays among those used even if it has no time, because no window leaves it out.
    content = Content(outside_window=outside + without_time if source.window else outside)
    if reports := count_reports(connection, source, wanted):
        content["reports"] = reports
    if source.window and wanted.movement:
        books = Books.of_records(source, as_of, "amount" in reader.names)
        books.add_covers(connection, "episodes", settings["characteristics"])
        content["movement"] = books.movement()

    def number_the_rows() -> None:
        _check_records(reader, settings, numbered=True, with_overlaps=has_overlaps)

    counts = RowCounts(reader.all_rows())
    if fates.get("problem") or has_overlaps:
        progress.doing = "finding the rows that do not fit"
        number_the_rows()
        counts = reader.account("checked", rejected_file)
    if source.window and one_of_many and "id" in reader.names:
        number_the_rows()
        write_sample(reader, keys, wanted, as_of, cells_file.with_name(SAMPLE))
    if source.window and "birth_date" not in reader.names:
        reader.found["births"] = "the entry age is taken to be exact on the entry date"

    def first_rows(**condition: object) -> tuple[int, list[int]]:
        number_the_rows()
        return sql.run(connection, "exposure/suspects", **settings, **condition).fetchall()[0]

    progress.doing = "profiling"
    content["exit_reasons"], meant = exit_meanings(reader, Reasons(source))
    profile, warnings = records_profile(reader, cells_file, counts.read, (outside, without_time), meant, first_rows)
    return Outcome(counts, profile, warnings, content)


def write_sample(reader: Reader, keys: list[str], wanted: Wanted, as_of: date | None, path: Path) -> None:
    """From `checked`. It shows whether another file holds the same contracts."""
    sql.run(
        reader.connection,
        "episodes/sample",
        columns=reader.names,
        sample_keys=[name for name in keys if name in reader.names],
        amount_cuts=wanted.amount_cuts,
        as_of=as_of,
        per_million=1 + 10**6 * _SAMPLED_ROWS // max(reader.all_rows(), 1),
        path=path,
    )


def _refuse_unanswerable(reader: Reader, source: RecordsSource, wanted: Collection[str], as_of: date | None) -> None:
    present = reader.grid.layout.parts[0].columns
    if source.window and not any(set(times) <= set(present) for times in (BY_DATE, BY_ENTRY_AGE)):
        raise StudyError("records by age have no calendar, so no window applies; leave it out")
    if not source.window and not ("entry_age" in present and "exit_age" in present):
        raise StudyError(
            "records by date need an observation window: `window: {from: ..., to: ...}` or --from and --to"
        )
    if not source.window and (dated := {"duration", "year", "report_date"} & set(wanted)):
        raise StudyError(f"records by age have no {min(dated)}")
    if not source.window and source.age != "last_birthday":
        raise StudyError("records by age are split at whole ages; the other age definitions need dates")
    if not source.window and (as_of or any(each.rest_of == "policy_year" for each in source.events.values())):
        raise StudyError("records by age have no calendar, so neither `as_of` nor `rest_of` applies; leave it out")
    require_columns(reader, wanted)


def require_columns(reader: Reader, wanted: Collection[str]) -> None:
    for name in sorted(set(wanted) - {*AXIS_COLUMNS, "company", "pool", *reader.names}):
        header = reader.grid.layout.header
        usual = [*reader.schema.fields, *USUAL_CHARACTERISTICS] if name in map(column_name, header) else []
        raise DataError(f"no column '{name}' is read from: {', '.join(header[:30])}; {how_to_name(name, usual)}")
