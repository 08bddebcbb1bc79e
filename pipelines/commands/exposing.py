"""`tafelwerk expose`: records to cells, without a study."""

from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.batch import judge_rejected, read_batch
from tafelwerk.intake.delivery import plan_jobs
from tafelwerk.intake.profile import exit_reasons_of, spell_exit_reasons
from tafelwerk.pipelines.commands.file_jobs import require_output, scratch_database, write_output
from tafelwerk.pipelines.commands.options import say
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.sources import RecordsSource, Wanted, column_name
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


def expose(source: RecordsSource, by: str, with_amounts: bool, out: Path, workspace: Workspace) -> list[str]:
    keys = list(dict.fromkeys(filter(None, map(column_name, by.split(",")))))
    for name in set(keys) & {*RecordsSource.canonical, "exposure", "events", "event"} - {"sex"}:
        raise StudyError(f"--by {name}: cells are by sex, age, duration, year or a further column of the files")
    wanted = Wanted(frozenset({*keys, *(["amount"] if with_amounts else [])} - {"sex", "age"}))
    jobs = plan_jobs(source, Path(), wanted)
    require_output(out, jobs, workspace)
    with scratch_database(out) as (connection, scratch):
        summaries = read_batch(connection, jobs, scratch, say)
        judge_rejected(connection, summaries, workspace.rejected("expose", out.stem), source.allow_rejected, say)
        totals = sql.rows(
            connection,
            "exposure/output",
            by=keys,
            events=list(source.events),
            exposure="central_exposure" if source.method == "central" else "exposure",
            suffixes=["", "_amount"] if with_amounts else [""],
        )[0]
        write_output(connection, "cells", out)
    for job, summary in zip(jobs, summaries, strict=True):
        idle = ["it adds no exposure"] if summary["profile"]["ages"][0] is None else []
        for doubt in (*summary["warnings"], *idle):
            say(f"Warning: {job.file.name}: {doubt}")
    if not totals["events"]:
        found = sorted({spelling for summary in summaries for spelling in summary["exit_reasons"]})
        listed = ", ".join(found[:20]) or "none"
        say(f"Warning: no {' or '.join(source.events)} was found. The exit reasons are: {listed}")
    read, outside = sum(each["rows"]["read"] for each in summaries), sum(each["outside_window"] for each in summaries)
    exposure = f"exposure {totals['exposure']:,.1f}, " if len(source.events) == 1 else ""
    return [
        f"{read:,} records ({outside:,} outside the window): "
        f"{totals['cells']:,} cells, {exposure}{totals['events']:,} events",
        f"Exit reasons: {spell_exit_reasons(exit_reasons_of(summaries))}",
        str(out),
    ]
