"""`tafelwerk init` and `tafelwerk check`."""

import re
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from tafelwerk.recipe.errors import StudyError, TafelwerkError, suggest
from tafelwerk.recipe.schema import FILE_NAME, POINTER, study_schema
from tafelwerk.recipe.study_file import BUNDLED, bundled_studies, parse_study
from tafelwerk.release.files import json_bytes

if TYPE_CHECKING:
    from tafelwerk.assets.plan import Plan

STARTER = BUNDLED / "_starter"


def start_study(folder: Path, like: str | None) -> Path:
    if like is not None and like not in bundled_studies():
        raise StudyError(f"'{like}' is not a bundled study; {suggest(like, bundled_studies())}")
    if folder.exists() and (not folder.is_dir() or any(not path.name.startswith(".") for path in folder.iterdir())):
        raise StudyError(f"{folder} exists and is not an empty folder; name a new one")
    template = BUNDLED / like if like else STARTER
    text = (template / "study.yaml").read_text("utf-8")
    name = "_".join(re.findall(r"[A-Za-z0-9]+", folder.resolve().name))[:50].strip("_")
    # A copy under a bundled study's name would publish into that study's releases.
    for candidate in (f"my_{name}" if name.lower() in bundled_studies() else name, f"study_{name}".strip("_")):
        renamed = re.sub(r"(?m)^name: .*$", f'name: "{candidate}"', text, count=1)
        try:
            parse_study(renamed, "study.yaml")
            break
        except StudyError:
            continue
    shutil.copytree(template, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    (folder / "study.yaml").write_text(POINTER + renamed, "utf-8")
    (folder / FILE_NAME).write_bytes(json_bytes(study_schema()))
    return folder / "study.yaml"


def check_files(plan: "Plan") -> list[str]:
    from tafelwerk.assets.sources.staged import Staged
    from tafelwerk.intake.delivery import opened
    from tafelwerk.intake.portfolios.extract_days import day_by_name

    lines, errors = [], []
    for stage in plan.stages:
        try:
            files = len(stage.input_hashes())
            if isinstance(stage, Staged) and files:
                for job in stage.jobs():
                    with opened(job) as (_, grid):
                        is_dated = job.as_of or "as_of" in grid.layout.parts[0].columns
                    if job.role == "snapshots" and not is_dated:
                        day_by_name(job.file)
                lines.append(f"source {stage.owner}: {stage.source.kind}, {files} file{'s' if files != 1 else ''}")
        except TafelwerkError as error:
            errors.append(f"sources.{stage.owner}: {error}")
    if errors:
        raise StudyError("\n".join(errors))
    lines += [f"table {name}: {' -> '.join(stage.name for stage in plan.owned[name])}" for name in plan.study.tables]
    return [*lines, f"{plan.file.path} is valid."]
