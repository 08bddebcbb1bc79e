"""`tafelwerk status`: each study's latest release, candidate and last run, and what needs someone's attention."""

from dataclasses import dataclass, field

from tafelwerk.recipe.errors import TafelwerkError
from tafelwerk.recipe.study_file import load_study
from tafelwerk.release import candidates, index, journal
from tafelwerk.release.freshness import published_on, why_overdue
from tafelwerk.release.journal import LastRun
from tafelwerk.release.reading import Published
from tafelwerk.release.verifying import verify
from tafelwerk.release.workspace import Workspace


@dataclass
class Status:
    study: str
    latest: str | None = None
    published: str | None = None
    candidates: list[str] = field(default_factory=list)
    last_run: LastRun | None = None
    problems: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        run = self.last_run
        return [
            self.study,
            f"  latest     {f'{self.latest}, published {self.published}' if self.latest else 'none'}",
            f"  candidate  {', '.join(self.candidates) or 'none'}",
            "  last run   " + (f"{run['outcome']}, {run['at']}" if run else "none on record"),
            *(f"  PROBLEM    {line}" for problem in self.problems for line in problem.splitlines()),
        ]


def status_of(workspace: Workspace, study: str) -> Status:
    status = Status(study, last_run=journal.last_run(workspace, study))
    # While a failed run is tried again, its failure stands.
    run = status.last_run and (status.last_run.get("before") or status.last_run)
    if run and run["outcome"] in journal.TROUBLE:
        status.problems.append(f"{run['outcome']}: {run['message']}")
    if (held := journal.standing_hold(workspace, study)) and held != run:
        status.problems.append(f"the release of {held['year']} is still held: {held['message']}")
    for look in (_at_releases, _at_candidates, _at_schedule):
        try:
            look(workspace, status)
        except TafelwerkError as error:
            status.problems += [] if str(error) in status.problems else [str(error)]
    return status


def _at_releases(workspace: Workspace, status: Status) -> None:
    folder = workspace.releases(status.study)
    if not (index.versions(folder) or index.listed(folder)):
        return
    latest = Published(index.find_version(folder))
    status.latest = latest.version
    status.problems += verify(folder, latest.version)[1] + latest.cautions()
    status.published = published_on(latest).isoformat()


def _at_candidates(workspace: Workspace, status: Status) -> None:
    waiting = candidates.waiting(workspace, status.study)
    status.candidates = [candidates.label(candidate) for candidate in waiting]
    for candidate in waiting:
        from tafelwerk.assets.approving import why_out_of_date

        if why := why_out_of_date(workspace, candidate):
            remedy = f"Run its year again, or delete {candidate.folder} if it is not wanted"
            status.problems.append(f"the candidate {candidate.version} is out of date: {why}\n{remedy}")


def _at_schedule(workspace: Workspace, status: Status) -> None:
    """A study that no longer loads starts no run at all, and a daemon that is down leaves no trace but the age."""
    if not (status.latest and status.published):
        return
    latest = Published(workspace.releases(status.study) / status.latest)
    if "refresh" not in latest.private.get("study", ""):
        return
    refresh = load_study((status.last_run or latest.private)["path"]).study.refresh
    if refresh and (overdue := why_overdue(latest, refresh.fresh_days)):
        status.problems.append(overdue)
