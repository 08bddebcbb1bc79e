"""`tafelwerk expose`: records to cells, without a study."""

from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.batch import judge_rejected, read_files, refuse_lost_rows
from tafelwerk.intake.delivery import plan_jobs
from tafelwerk.intake.gathering import Tables, gather, refuse_repeated_files, with_companies
from tafelwerk.intake.portfolios.companies import plan_companies
from tafelwerk.intake.portfolios.pooling import spell_open_claims
from tafelwerk.intake.portfolios.twins import counted_twice
from tafelwerk.intake.profile import exit_reasons_of, spell_exit_reasons
from tafelwerk.pipelines.commands.file_jobs import as_options, require_output, scratch_database, write_output
from tafelwerk.pipelines.commands.options import say
from tafelwerk.recipe.errors import DataError, StudyError, suggest
from tafelwerk.recipe.sources import RecordsSource, SnapshotsSource, Wanted, column_name
from tafelwerk.release.workspace import Workspace


def declared_events(options: list[str], day_before: list[str]) -> dict[str, dict[str, object]]:
    """From 'death' or 'death=1,T'."""
    events: dict[str, dict[str, object]] = {}
    for option in options:
        names, _, codes = option.partition("=")
        for name in [names] if codes else names.split(","):
            if not name.strip():
                raise StudyError("--event needs an exit reason, such as death")
            events[name.strip()] = {"codes": codes.split(",") if codes else []}
    for name in day_before:
        if name not in events:
            raise StudyError(f"--day-before {name}: that is not one of the events ({', '.join(events)})")
        events[name]["on_anniversary"] = "day_before"
    return events


def model_of(kind: str) -> type[RecordsSource]:
    models: dict[str, type[RecordsSource]] = {"records": RecordsSource, "snapshots": SnapshotsSource}
    if kind not in models:
        raise StudyError(f"--kind {kind}: {suggest(kind, models)}")
    return models[kind]


def disabled_lives_of(source: RecordsSource) -> RecordsSource:
    """A source with `claims_of` this one. The events named are those of the disabled."""
    if not source.claims:
        raise StudyError("--disabled needs the claims; name them with --claims")
    return source.model_copy(update={"claims_of": "portfolio"})


def _by_policy_year(source: RecordsSource) -> RecordsSource:
    """Cells without an age have no year of age whose rest an event could add."""
    events = {
        name: each.model_copy(update={"rest_of": each.rest_of or "policy_year"}) for name, each in source.events.items()
    }
    return source.model_copy(update={"events": events})


def expose(
    source: RecordsSource,
    by: str,
    with_amounts: bool,
    out: Path,
    workspace: Workspace,
    lives: RecordsSource | None = None,
) -> list[str]:
    """`source` names the files, and `lives` those in them that are counted, if they are not its own."""
    lives = lives or source
    keys = list(dict.fromkeys(filter(None, map(column_name, by.split(",")))))
    for name in set(keys) & {*RecordsSource.canonical, "exposure", "events", "event"} - {"sex"}:
        raise StudyError(f"--by {name}: cells are by sex, age, duration, year or a further column of the files")
    if "duration" in keys and "age" not in keys and source.window:
        source, lives = _by_policy_year(source), _by_policy_year(lives)
    if source.goes_by_company and not source.window:
        raise StudyError("name the days observed with --from and --to; `tafelwerk inspect` shows those of the files")
    wanted = Wanted(frozenset({*keys, *(["amount"] if with_amounts else [])} - {"sex", "age"}))
    jobs = plan_jobs(source, Path(), wanted)
    require_output(out, jobs, workspace)
    with scratch_database(out) as (connection, scratch):
        refuse_repeated_files(jobs)
        folders = read_files(connection, jobs, scratch, say)
        delivered = with_companies(jobs, folders, plan_companies(jobs, lives, wanted), scratch, say, connection)
        gathered, summaries = gather(connection, delivered, [[]], Tables(), as_view=True), delivered.summaries
        refuse_lost_rows(connection, jobs, summaries)
        if gathered.has_twins:
            raise DataError(
                f"{counted_twice(connection, 'twins', 'staged', [[]])[0]}. If the files are extracts of several days, "
                "read them with --kind snapshots, and --exits FILE or --vanished lapse; otherwise remove one"
            )
        judge_rejected(connection, summaries, workspace.rejected("expose", out.stem), source.allow_rejected, say)
        totals = sql.rows(
            connection,
            "exposure/output",
            by=keys,
            events=list(source.events),
            exposure="central_exposure" if source.method == "central" else "exposure",
            has_fractions=bool(gathered.open_claims and gathered.open_claims["open"]),
            suffixes=["", "_amount"] if with_amounts else [""],
        )[0]
        write_output(connection, "cells", out)
    for job, summary in zip(jobs, summaries, strict=True):
        idle = ["it adds no exposure"] if summary["profile"].get("ages") == [None, None] else []
        for doubt in (*summary["warnings"], *idle):
            say(f"Warning: {job.file.name}: {doubt}")
    for doubt in gathered.doubts:
        say(f"Warning: {as_options(str(doubt))}")
    if not totals["events"]:
        found = sorted({spelling for summary in summaries for spelling in summary.get("exit_reasons", ())})
        listed = ", ".join(found[:20]) or "none"
        say(f"Warning: no {' or '.join(source.events)} was found. The exit reasons are: {listed}")
    read, outside = sum(each["rows"]["read"] for each in summaries), sum(each["outside_window"] for each in summaries)
    exposure = f"exposure {totals['exposure']:,.1f}, " if len(source.events) == 1 else ""
    return [
        f"{read:,} {'rows' if delivered.companies else 'records'} ({outside:,} outside the window): "
        f"{totals['cells']:,} cells, {exposure}{round(totals['events'], 2):,} events",
        f"Exit reasons: {spell_exit_reasons(exit_reasons_of(summaries))}",
        *([spell_open_claims(gathered.open_claims)] if gathered.open_claims else []),
        str(out),
    ]
