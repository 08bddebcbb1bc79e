"""Count each company once: its episodes and cells are kept under a hash of its files and of how they are counted."""

from collections.abc import Callable, Sequence
from pathlib import Path

from tafelwerk.assets.sources.cached_read import count_into
from tafelwerk.assets.sources.cluster import count_on_cluster, scheduler_address
from tafelwerk.assets.sources.deliveries import NAMED_FAILURES, folder_of, prepare_cache, raise_together, read_here
from tafelwerk.intake.delivery import Job
from tafelwerk.intake.gathering import Delivered
from tafelwerk.intake.portfolios.companies import CompanyJob
from tafelwerk.recipe.digest import digest
from tafelwerk.recipe.errors import TafelwerkError

Cache = tuple[Path, Path | None]
"""A folder, and another to look in first."""


def count_companies(
    jobs: Sequence[Job],
    companies: Sequence[CompanyJob],
    of_files: Cache,
    of_companies: Cache,
    say: Callable[[str], None],
) -> Delivered:
    """Only the files that changed are read, and only the companies that they belong to are counted again."""
    files = {job.file.name: folder_of(job, of_files[0]) for job in jobs}
    folders = [
        of_companies[0] / digest([files[job.file.name].name for job in each.jobs], each.settings())[:32]
        for each in companies
    ]
    prepare_cache(list(files.values()), *of_files)
    prepare_cache(folders, *of_companies)

    def read(some: Sequence[Job]) -> None:
        missing = {files[job.file.name]: job for job in some if not files[job.file.name].is_dir()}
        raise_together(read_here(missing, len(jobs) - len(missing), say))

    missing = {folder: company for company, folder in zip(companies, folders, strict=True) if not folder.is_dir()}
    if missing and (address := scheduler_address()):
        # A file that several companies need is read before they start, so that it is read once.
        read([job for company in missing.values() for job in company.shared])
        raise_together(count_on_cluster(address, missing, files, say))
    read(jobs)
    raise_together(_count_here({folder: each for folder, each in missing.items() if not folder.is_dir()}, files, say))
    return Delivered(jobs, [files[job.file.name] for job in jobs], companies, folders)


def _count_here(
    missing: dict[Path, CompanyJob], files: dict[str, Path], say: Callable[[str], None]
) -> list[TafelwerkError]:
    errors: list[TafelwerkError] = []
    for number, (folder, company) in enumerate(missing.items(), 1):
        say(f"  counting {company.name} ({number} of {len(missing)})")
        try:
            count_into(company, files, folder, say)
        except TafelwerkError as error:
            errors.append(error)
            if len(errors) == NAMED_FAILURES:
                break
    return errors
