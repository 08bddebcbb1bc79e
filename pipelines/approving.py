"""An approval publishes, so it is a run of the study's job too: of its release asset alone."""

from pathlib import Path

import dagster as dg

from tafelwerk.assets.approving import chosen_candidate, require_approvable, require_signed
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.session import Session
from tafelwerk.pipelines.jobs import execute_job, faults_of
from tafelwerk.pipelines.run import Approval, Run
from tafelwerk.recipe.errors import DataError, TafelwerkError
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release import candidates
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace


def approvable(workspace: Workspace, study: str, approval: Approval, path: Path | None) -> Published:
    """The candidate. What would be refused starts no run, and so leaves the release asset as it is."""
    require_signed(approval.by, approval.reason)
    candidate = chosen_candidate(workspace, study, approval.candidate or None)
    require_approvable(workspace, candidate, path)
    return candidate


def run_approval(
    workspace: Workspace,
    candidate: Published,
    approval: Approval,
    path: Path | None,
    run: Run,
    instance: dg.DagsterInstance,
) -> Published:
    plan = Plan(load_study(path or candidate.private["path"]), workspace, candidate.lineage["year"])
    # By its label, so that repeating the run can never approve a later candidate.
    config = approval._replace(candidate=candidates.label(candidate))._asdict()
    result = execute_job(plan, [plan.release], run, {"approve": config}, instance)
    if not result.success:
        raise DataError("\n".join([*map(str, run.errors), *faults_of(result)]))
    return Published(plan.release.folder / candidate.version)


def approval_job(plan: Plan) -> dg.JobDefinition:
    """Dagster gives a job of partitioned assets no form of its own to fill in, so this job starts that run."""
    name, workspace, path = plan.study.name, plan.workspace, plan.file.path
    settings = {
        "by": dg.Field(str, description="Who approves. It is put on record as written, and is no login."),
        "reason": dg.Field(str, description="Why the candidate is right."),
        "candidate": dg.Field(str, "", description="As `tafelwerk status` names it; by default the latest."),
    }

    @dg.op(name=f"approve_{name}", config_schema=settings)
    def approve_candidate(context: dg.OpExecutionContext) -> None:
        approval = Approval(**context.op_config)
        try:
            if context.run.parent_run_id:
                raise DataError(
                    "an approval cannot be re-executed, because it was for the candidate of its day; launch anew"
                )
            candidate = approvable(workspace, name, approval, path)
            release = run_approval(
                workspace, candidate, approval, path, Run(Session(context.log.info)), context.instance
            )
        except TafelwerkError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        context.log.info(f"Published {name} {release.version}, in a run of the job {name}.")

    # The launchpad then asks for just `by` and `reason`.
    mapping = dg.ConfigMapping(lambda given: {"ops": {approve_candidate.name: {"config": given}}}, settings)

    @dg.job(name=f"{name}_approve", description=f"Publishes the candidate of {name}.", config=mapping)
    def job() -> None:
        approve_candidate()

    return job
