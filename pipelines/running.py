"""`tafelwerk run`: materialise a study through Dagster, with progress in place of its log."""

import time
import warnings
from contextlib import closing, suppress
from datetime import date
from pathlib import Path

import dagster as dg

from tafelwerk.assets.factory import YEARS, CodeVersions, Run, is_on_record, year_tags
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.session import Session, failures
from tafelwerk.assets.sources.staged import Staged
from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Details
from tafelwerk.intake.profile import spell_exit_reasons
from tafelwerk.pipelines.dead_runs import fail_dead_runs
from tafelwerk.pipelines.definitions import job_for
from tafelwerk.pipelines.instance import event_log_kept_open, open_instance, runs_on_the_timeline
from tafelwerk.recipe.errors import DataError, TafelwerkError
from tafelwerk.release import candidates
from tafelwerk.release.findings import findings
from tafelwerk.release.reading import Published
from tafelwerk.release.words import Words

_SMALL_BYTES = 100_000
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_study(plan: Plan, session: Session) -> list[str]:
    """The summary's lines."""
    started, stages = time.monotonic(), plan.stages_to_run()
    begun: list[Stage] = []
    if plan.year > date.today().year + 1:
        session.say(
            f"Warning: {plan.year} is beyond next year, and its release will be the latest until then. "
            "If that is a slip, undo it with `tafelwerk withdraw`."
        )

    def announce(stage: Stage) -> None:
        begun.append(stage)
        session.announce(stage, len(begun), len(stages))

    with session, warnings.catch_warnings(action="ignore"):
        session.store(plan)
        run = Run(session, announce)
        by_year = any(stage.study.refresh for stage in stages) and YEARS.has_partition_key(str(plan.year))
        year = str(plan.year) if by_year else None
        _read_small_files(stages, session)
        with (
            open_instance(plan.workspace) as instance,
            event_log_kept_open(instance),
            runs_on_the_timeline(instance, plan.workspace),
            closing(run.journal),
        ):
            fail_dead_runs(instance, plan.workspace)
            unchanged = _unchanged(stages, session, instance, year)
            for stage in unchanged:
                announce(stage)
                run.results[stage.key] = session.store(stage.context).details(stage.id)
            job = job_for(stages, run, by_year, unchanged)
            result = job.execute_in_process(_QUIET, instance, year, tags=year_tags(plan.year), raise_on_error=False)
    done = {stage: run.results[stage.key] for stage in stages if stage.key in run.results}
    problems = [*map(str, run.errors), *(line for stage, details in done.items() for line in failures(stage, details))]
    if not result.success or problems:
        crashes = [
            event.step_failure_data.error.to_string()
            for event in result.get_step_failure_events()
            if event.step_failure_data.error
        ]
        kind = type(max(run.errors, key=lambda error: error.exit_status)) if run.errors else DataError
        raise kind(
            "\n".join(
                [*(problems or crashes or ["the run was interrupted"]), f"Nothing was published for {plan.study.name}."]
            )
        )
    done = {stage: details for stage, details in done.items() if stage.context is plan.context}
    passed = [each["passed"] for details in done.values() for each in details.checks]
    record = done[plan.release].record
    verdict = f"{sum(passed)} checks passed, {passed.count(False)} warning{'s' * (passed.count(False) != 1)}"
    headline = "Published" if record["is_new"] else "Nothing to publish: inputs, study and code are unchanged since"
    release, advice = Published(Path(record["path"])), []
    if record["is_candidate"]:
        headline = "Not published: waiting for approval is"
        command = f"tafelwerk approve {plan.study.name} --candidate {candidates.label(release)}"
        advice = [f"Read its report.html, then: {command} --by NAME --reason TEXT"]
    return [
        *(line for stage, details in done.items() for line in _warnings(stage, details)),
        *summary_lines(release),
        f"{headline} {plan.study.name} {record['version']} ({verdict}, {time.monotonic() - started:.0f} s)",
        *advice,
        record["path"],
    ]


def _unchanged(stages: list[Stage], session: Session, instance: dg.DagsterInstance, year: str | None) -> list[Stage]:
    """The stages that Dagster would only put on record once more. A release always runs, and checks them all again."""
    fingerprints, found = CodeVersions(), []
    for stage in stages:
        store, fingerprint = session.store(stage.context), fingerprints[stage]
        if (
            stage.owner
            and all(each in found for each in stage.ancestors)
            and store.states.get(stage.id) == (fingerprint, True)
            and is_on_record(instance, stage, fingerprint, year if stage.study.refresh else None)
            and stage.reuse(store)
        ):
            found.append(stage)
    return found


def _read_small_files(stages: list[Stage], session: Session) -> None:
    """Fill the cache while the first check waits for Great Expectations to load. Their stages report any fault."""
    for stage in stages:
        if isinstance(stage, Staged) and not stage.reads():
            with suppress(TafelwerkError, OSError):
                if sum(job.file.path.stat().st_size for job in stage.jobs()) < _SMALL_BYTES:
                    stage.read_cached(session, session.store(stage.context), stage.jobs())


def _warnings(stage: Stage, details: Details) -> list[str]:
    """One line for one cause."""
    checks = [each | {"asset": stage.key} for each in details.checks]
    return [
        f"{stage.key}: warning {each.checks[0] if len(each.checks) == 1 else 'from the fit tests'}: {each.text}"
        for each in findings(checks, Words())
    ]


def summary_lines(release: Published) -> list[str]:
    lines = [
        f"{name}, exit reasons: {spell_exit_reasons(source['exit_reasons'])}"
        for name, source in release.lineage["sources"].items()
        if source.get("exit_reasons")
    ]
    for name, table in release.lineage["tables"].items():
        by_amount = any(step.get("parameters", {}).get("weighting") == "amount" for step in table["steps"])
        unit = "claimed by amount" if by_amount else "events"
        parts = [
            f"{step['total']:,.0f} {unit}"
            for step in table["steps"]
            if step["step"] == "events" and step["total"] is not None
        ]
        fitted = [use["fitted"] for step in table["steps"] if step["step"] == "loading" for use in step["curves"]]
        if any(each["fluctuation"] for each in fitted):
            parts.append(
                "fluctuation " + "/".join(dict.fromkeys(f"{100 * each['fluctuation']:.1f}" for each in fitted)) + " %"
            )
        if fitted:
            parts.append("factor " + "/".join(dict.fromkeys(f"{each['factor']:.4g}" for each in fitted)))
        parts += [f"{label} data" for label in table["data"]]
        lines.append(f"{name}: {', '.join(parts) or 'no loading'}")
    return lines
