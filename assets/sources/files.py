"""Where a study's files are."""

from dataclasses import dataclass, field
from pathlib import Path

from tafelwerk.intake.delivery import Job, plan_jobs
from tafelwerk.intake.discovery import InputFile
from tafelwerk.recipe.sources import Source, Wanted


@dataclass
class Files:
    folder: Path
    """That of the study."""
    left_out: set[tuple[str, str]] = field(default_factory=set)
    """Sources' files to pass over."""
    pinned: dict[tuple[str, ...], list[InputFile]] = field(default_factory=dict)
    """By a source's name and `path`: in a rebuild, the files that it named then, wherever they are now."""

    def jobs(self, owner: str, source: Source, wanted: Wanted) -> list[Job]:
        pinned = {key[1:]: files for key, files in self.pinned.items() if key[0] == owner}
        return [
            job for job in plan_jobs(source, self.folder, wanted, pinned) if (owner, job.file.name) not in self.left_out
        ]
