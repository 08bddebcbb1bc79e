"""`tafelwerk run`: a Dagster run of the study's job in this process, with its progress and a summary."""

import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import dagster as dg

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.session import Session, failures, progress_line
from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Details
from tafelwerk.intake.profile import spell_exit_reasons
from tafelwerk.pipelines.instance import history_of
from tafelwerk.pipelines.jobs import execute_job, faults_of, job_stages
from tafelwerk.pipelines.run import Run
from tafelwerk.pipelines.selecting import stages_to_materialise
from tafelwerk.recipe.errors import DataError
from tafelwerk.release import candidates
from tafelwerk.release.reading import Published
from tafelwerk.report.failed_checks import findings
from tafelwerk.report.words import Words


class _Progress:
    """A line for each stage. One that is up to date and left out of the run gets its line as the run passes it."""

    def __init__(self, listed: Sequence[Stage], selected: Sequence[Stage], session: Session) -> None:
        self.listed, self.selected, self.say = listed, {stage.key for stage in selected}, session.say
        self.passed = 0

    def reach(self, reached: Stage) -> None:
        place = [stage.key for stage in self.listed].index(reached.key) + 1
        for number, stage in enumerate(self.listed[self.passed : place], self.passed + 1):
            if number == place or stage.key not in self.selected:
                self.say(progress_line(stage, number, len(self.listed)))
        self.passed = place


def _execute(plan: Plan, session: Session) -> dict[Stage, Details]:
    """The details of the study's stages, if the run has succeeded."""
    acceptance = session.acceptance
    config: dict[str, object] = {"accept_drift": acceptance.reason, "accepted_by": acceptance.by} if acceptance else {}
    with session:
        store = session.store(plan)
        with history_of(plan.workspace, session.say) as instance:
            selected = stages_to_materialise(plan, session, instance)
            studies = {stage.study.name for stage in selected}
            listed = [stage for stage in job_stages(plan) if stage.study.name in studies]
            left_out = {stage.key: store.details(stage.id) for stage in plan.stages if stage not in selected}
            run = Run(session, _Progress(listed, selected, session).reach, results=left_out)
            try:
                result = execute_job(plan, selected, run, config, instance)
            except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
                faults = ["the run was interrupted"]
            else:
                if result.success:
                    return {stage: run.results[stage.key] for stage in plan.stages}
                faults = faults_of(result)
    failed = [line for stage in listed if stage.key in run.results for line in failures(stage, run.results[stage.key])]
    kind = type(max(run.errors, key=lambda error: error.exit_status)) if run.errors else DataError
    raise kind("\n".join([*map(str, run.errors), *failed, *faults, f"Nothing was published for {plan.study.name}."]))


def run_study(plan: Plan, session: Session) -> list[str]:
    """The summary's lines."""
    started = time.monotonic()
    if plan.year > date.today().year:
        session.say(
            f"Warning: {plan.year} is {'next year' if plan.year == date.today().year + 1 else 'beyond next year'}, "
            "and its release will be the latest until then. If that is a slip, undo it with `tafelwerk withdraw`."
        )
    done = _execute(plan, session)
    passed = [each.passed for details in done.values() for each in details.checks]
    record = done[plan.release].record
    warnings = passed.count(False)
    verdict = f"{sum(passed)} checks passed, {warnings} {'warning' if warnings == 1 else 'warnings'}"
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


def _warnings(stage: Stage, details: Details) -> list[str]:
    """One line for one cause."""
    checks = [each.published(stage.key) for each in details.checks]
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
