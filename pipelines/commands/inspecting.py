"""`tafelwerk inspect`: which files to look at and as what, and where their pages go."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tafelwerk.intake.delivery import Job, opened, plan_jobs
from tafelwerk.intake.discovery import InputFile, find_files
from tafelwerk.intake.formats.grid import Seen
from tafelwerk.intake.inspection import Inspected, inspect_files, with_own_window
from tafelwerk.intake.layout.names import judge_names
from tafelwerk.intake.portfolios.extract_days import day_by_name
from tafelwerk.pipelines.commands.exposing import model_of
from tafelwerk.pipelines.commands.file_jobs import as_options, from_options
from tafelwerk.pipelines.commands.options import is_study_file, say, show
from tafelwerk.recipe.demand import filter_sets, wanted_of
from tafelwerk.recipe.errors import StudyError, TafelwerkError, suggest
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.simulation import is_simulated
from tafelwerk.recipe.sources import KINDS, FileSource, Filter, StudySource, Wanted
from tafelwerk.recipe.study_file import bundled_studies, load_study
from tafelwerk.release.files import replace_bytes
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.supplier_page import as_lines, as_page

Group = tuple[list[Job], list[list[Filter]]]
_TRIED = ("records", "snapshots", "contracts", "cells", "triangle", "rates", "weights", "trend")
_FEWEST_COMPANIES = 3
"""With two, a company's A/E against the rest would tell it the other's rates."""


def inspect(given: list[str], options: Declared, year: int | None, out: Path | None, workspace: Workspace) -> int:
    """The exit status."""
    if out:
        workspace.refuse_as_output(out)
    is_study = len(given) == 1 and _is_study(given[0])
    if is_study and options:
        raise StudyError(f"a study says for itself how its files are read; leave out the option for {min(options)}")
    groups = _of_study(given[0], year or date.today().year) if is_study else _of_files(given, options)
    pages: dict[str, list[Inspected]] = {}
    statuses = [0]
    with TemporaryDirectory(prefix="tafelwerk-") as scratch:
        for number, (jobs, uses) in enumerate(groups):
            inspection = inspect_files(jobs, uses, Path(scratch, str(number)))
            files = inspection.files
            for file in files:
                show([line if is_study else as_options(line) for line in (*as_lines(file), "")])
                statuses.append(int(bool(file.refusal or file.rejected)))
                if len({each.company.casefold() for each in files}) < _FEWEST_COMPANIES:
                    file.against_the_rest = []
                if not is_study or file.job.source.holds == "cells" or not _has_pool(groups):
                    pages.setdefault(file.company.casefold(), []).append(file)
            show(inspection.notes)
            for verdict, lines in (("Warning", inspection.warnings), ("Error", inspection.errors)):
                for line in lines:
                    say(f"{verdict}: {line if is_study else as_options(line)}")
            statuses += [1 if inspection.errors else 0, _judge_together(files)]
    if out:
        show(map(str, _write_pages(list(pages.values()), out)))
    return max(statuses)


def _judge_together(files: list[Inspected]) -> int:
    """Say what a run would of the names that fit none of a source's files, and give the exit status."""
    if not all(file.summary for file in files):
        return 0
    where = ", ".join(getattr(files[0].job.source, "path", ()))
    try:
        for doubt in judge_names(
            [file.job.reading for file in files], [file.summary for file in files if file.summary]
        ):
            say(f"Warning: {where}: {doubt}")
    except StudyError as error:
        say(f"Error: {where}: {error}")
        return error.exit_status
    return 0


def _has_pool(groups: list[Group]) -> bool:
    return any(jobs[0].source.holds == "cells" for jobs, _ in groups)


def _is_study(given: str) -> bool:
    path = Path(given)
    if path.is_dir():
        return is_study_file(given)
    return path.suffix.lower() in (".yaml", ".yml") or (not path.exists() and given in bundled_studies())


def _of_study(given: str, year: int) -> list[Group]:
    file, groups = load_study(given), []
    for name, source in file.study.sources.items():
        if isinstance(source, StudySource) or is_simulated(source) or file.study.portfolio_of(name) != name:
            continue
        jobs = plan_jobs(source.for_release(year), file.folder, wanted_of(file.study, name))
        groups.append((jobs, filter_sets(file.study, name, year)))
    return groups


def _of_files(given: list[str], options: dict[str, Any]) -> list[Group]:
    kinds = [options["kind"]] if "kind" in options else list(_TRIED[:2] if "events" in options else _TRIED)
    if "as_of" in options and "kind" not in options:
        kinds = ["records"]
    if not issubclass(KINDS.get(kinds[0], object), FileSource):
        raise StudyError(f"--kind {kinds[0]}: {suggest(kinds[0], [*_TRIED, 'periods'])}")
    if kinds == ["snapshots"] or options.keys() & {"claims", "count", "company", "deliveries"}:
        return [(_of_portfolio(given, options), [[]])]
    by_kind: dict[str, list[Job]] = {}
    for file in find_files(given, Path()):
        job = _best_fitting([_job(kind, file.path, file.name, options) for kind in kinds])
        by_kind.setdefault(job.source.kind, []).append(job)
    if extracts := by_kind.get("snapshots"):
        by_kind["snapshots"] = _of_portfolio(given, options | {"kind": "snapshots"}, [job.file for job in extracts])
    if "records" in by_kind and "window" not in options:
        by_kind["records"] = with_own_window(by_kind["records"])
    return [(jobs, [[]]) for jobs in by_kind.values()]


def _of_portfolio(given: list[str], options: Declared, files: list[InputFile] | None = None) -> list[Job]:
    """Files that belong together. Their usual events are death, and disability if there are claims."""
    events = ["death", "disability"] if "claims" in options else ["death"]
    declared = {"kind": "records", "events": events} | options | {"path": given}
    source = from_options(model_of(str(declared["kind"])), **declared)
    jobs = plan_jobs(source, Path(), Wanted(movement=True), {tuple(given): files or []})
    return jobs if source.window or source.kind == "snapshots" else with_own_window(jobs)


def _job(kind: str, path: Path, name: str, options: dict[str, Any]) -> Job:
    # Whether exposure is central shows in no file but the HMD's, which is refused unless it is.
    usual = {"events": "death", "exposure_kind": "central"} | options | {"kind": kind, "path": str(path)}
    source = from_options(
        KINDS[kind], **{key: value for key, value in usual.items() if key in KINDS[kind].model_fields}
    )
    (job,) = plan_jobs(source, Path(), Wanted(movement=True))
    return replace(job, file=InputFile(path, name))


def _best_fitting(jobs: list[Job]) -> Job:
    """The first kind whose header the file has, or else the one that it comes closest to."""
    closeness = []
    for job in jobs:
        seen = Seen()
        try:
            with opened(job, seen=seen) as (_, grid):
                if job.role == "snapshots" and "as_of" not in grid.layout.parts[0].columns:
                    day_by_name(job.file)  # or else it is more likely records that lack their exits
                return job
        except TafelwerkError:
            closeness.append(seen.closeness)
    return jobs[closeness.index(max(closeness))]


def _write_pages(companies: list[list[Inspected]], out: Path) -> Iterator[Path]:
    if out.suffix.lower() == ".html" and len(companies) > 1:
        raise StudyError(
            f"--out {out}: these are {len(companies)} companies, each with a page of its own; name a folder"
        )
    taken: set[str] = set()
    for files in companies:
        name = re.sub(r"[^\w-]+", "_", files[0].company)[:80].strip("_") or "company"
        while name.casefold() in taken or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name):
            name += "_"
        taken.add(name.casefold())
        path = out if out.suffix.lower() == ".html" else out / f"{name}.html"
        replace_bytes(path, as_page(files).encode())
        yield path
