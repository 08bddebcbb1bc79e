"""`tafelwerk run`: build a study's stages with progress, have Dagster put them on record, and sum up."""

import time
import traceback
import uuid
import warnings
from contextlib import closing, suppress
from datetime import date
from pathlib import Path

from tafelwerk.assets.outline import Course, Outcome
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.run import CodeVersions, Run, outline_of
from tafelwerk.assets.session import Session, failures
from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Details
from tafelwerk.intake.profile import spell_exit_reasons
from tafelwerk.pipelines.recorder import Recorder, Tell, afterwards
from tafelwerk.recipe.errors import DataError, TafelwerkError
from tafelwerk.release import candidates
from tafelwerk.release.reading import Published
from tafelwerk.report.failed_checks import findings
from tafelwerk.report.words import Words


def run_study(plan: Plan, session: Session, recorder: Recorder = afterwards) -> list[str]:
    """The summary's lines."""
    started, stages = time.monotonic(), plan.stages_to_run()
    if plan.year > date.today().year + 1:
        session.say(
            f"Warning: {plan.year} is beyond next year, and its release will be the latest until then. "
            "If that is a slip, undo it with `tafelwerk withdraw`."
        )

    def warn(trouble: str) -> None:
        session.say(f"Warning: Dagster's history in {plan.workspace.dagster_home} lacks this run: {trouble}")

    run = Run(session, lambda stage: session.announce(stage, stages.index(stage) + 1, len(stages)))
    with session, warnings.catch_warnings(action="ignore"), closing(run.journal):
        session.store(plan)
        course = _course(plan, stages, session)
        with recorder(course, warn) as tell:
            crashes = _build(stages, run, course.run_id, tell)
    done = {stage: run.results[stage.key] for stage in stages if stage.key in run.results}
    problems = [*map(str, run.errors), *(line for stage, details in done.items() for line in failures(stage, details))]
    if problems or crashes:
        kind = type(max(run.errors, key=lambda error: error.exit_status)) if run.errors else DataError
        raise kind("\n".join([*problems, *crashes, f"Nothing was published for {plan.study.name}."]))
    done = {stage: details for stage, details in done.items() if stage.study_year is plan.study_year}
    passed = [each.passed for details in done.values() for each in details.checks]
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


def _course(plan: Plan, stages: list[Stage], session: Session) -> Course:
    """A release always runs, and checks again all that it rests on."""
    fingerprints, stored = CodeVersions(), set[str]()
    for stage in stages:
        store = session.store(stage.study_year)
        is_current = stage.owner and store.states.get(stage.id) == (fingerprints[stage], True)
        with suppress(TafelwerkError):  # the stage will report it
            if is_current and stage.reuse(store):
                stored.add(stage.key)
    outlines = [outline_of(stage, fingerprints) for stage in stages]
    return Course(str(uuid.uuid4()), plan.workspace, plan.year, outlines, stored)


def _build(stages: list[Stage], run: Run, run_id: str, tell: Tell) -> list[str]:
    """All that does not rest on a failure, so that one run shows every fault. Gives what else ended it."""
    failed = set[Stage]()
    for stage in stages:
        if failed.intersection(stage.upstream):
            failed.add(stage)
            continue
        outcome: Outcome | str
        try:
            outcome = run.materialise(stage, run_id)
        except TafelwerkError as error:
            outcome = str(error)
        except KeyboardInterrupt:
            return ["the run was interrupted"]
        except Exception:
            tell((stage.key, crash := traceback.format_exc()))
            return [crash]
        tell((stage.key, outcome))
        if isinstance(outcome, str) or not outcome.has_passed:
            failed.add(stage)
    return []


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
