"""Where a study's files are."""

from dataclasses import dataclass, field
from pathlib import Path

from tafelwerk.intake.delivery import Job, plan_jobs
from tafelwerk.recipe.sources import Source, Wanted


@dataclass
class Files:
    folder: Path
    """That of the study."""
    left_out: set[tuple[str, str]] = field(default_factory=set)
    """Sources' files to pass over: in a rebuild, those that arrived after the release."""

    def jobs(self, owner: str, source: Source, wanted: Wanted) -> list[Job]:
        return [job for job in plan_jobs(source, self.folder, wanted) if (owner, job.file.name) not in self.left_out]
