"""`derive`, for notebooks: data frames in and out."""

import atexit
import json
import threading
import warnings
from collections.abc import Mapping
from contextlib import closing
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from tafelwerk import sql
from tafelwerk.intake.vocabulary import word
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.study_file import Edit, StudyFile, load_study, parse_study
from tafelwerk.release.changes import spelt
from tafelwerk.release.files import plain_data
from tafelwerk.release.reading import default_workspace
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.paper import DraftState
from tafelwerk.workbench.bench import Bench
from tafelwerk.workbench.changes import with_changes
from tafelwerk.workbench.draft import Draft

_ONE_AT_A_TIME = threading.Lock()
_ABOUT_THE_FILES = ("deliveries", "select", "table", "id", "study", "version")


@cache
def _bench(workspace: Workspace) -> Bench:
    """Kept from call to call, so that a second try derives only what it changes."""
    bench = Bench(workspace, lambda message: None)
    atexit.register(bench.close)
    return bench


def derive(
    study: str | Path | Mapping[str, Any],
    changes: Mapping[str, Any] | None = None,
    data: Mapping[str, pd.DataFrame] | None = None,
    *,
    checks: bool = True,
    year: int | None = None,
    workspace: str | Path | None = None,
) -> Draft:
    """Derive a study without publishing it. The numbers are those of a run.

    >>> draft = derive("dav2008t", changes={"mortality.whittaker_henderson.smoothing": 2})

    `study` is a bundled name, a path, or a dict whose paths start from the current folder. `changes` are by the keys
    that `tafelwerk diff` prints. `data` replaces sources by data frames. A failed check does not stop the draft: it
    gives a warning, and stands in `draft.checks`.
    """
    with _ONE_AT_A_TIME:
        bench = _bench(Workspace(Path(workspace or default_workspace()).absolute()))

        def edit(declared: Declared) -> Declared:
            return _with_frames(with_changes(declared, changes or {}), data or {}, bench.workspace.scratch / "frames")

        attempt = bench.attempt(_study_file(study, edit), year or date.today().year)
        list(attempt.finishing(checks))
        attempt.evaluator.raise_first_error()
        shown = {key: spelt(plain_data(value)) for key, value in (changes or {}).items()}
        draft = attempt.draft(DraftState(has_checks=checks, changes=shown))
    if failures := draft.failures():
        warnings.warn("\n".join(["A run would not publish this draft.", *failures]), stacklevel=2)
    return draft


def _study_file(study: str | Path | Mapping[str, Any], edit: Edit) -> StudyFile:
    if not isinstance(study, Mapping):
        return load_study(study, edit=edit)
    text = json.dumps(plain_data({"format": 1, "name": "draft", **study}), indent=1)
    return StudyFile(Path("study.yaml").absolute(), text, parse_study(text, "the study", edit))


def _with_frames(declared: Declared, data: Mapping[str, pd.DataFrame], folder: Path) -> Declared:
    sources = dict(declared.get("sources") or {})
    for number, (name, frame) in enumerate(data.items()):
        if name not in sources:
            raise StudyError(f"data: the study has no source '{name}'; {suggest(name, sources)}")
        if not isinstance(frame, pd.DataFrame):
            raise StudyError(f"data: '{name}' is a {type(frame).__name__}, not a pandas DataFrame")
        path = folder / str(number) / f"{word(name)} (a data frame).parquet"
        sources[name] = _reading_from(sources[name], path, _write(frame, path))
    return declared | {"sources": sources}


def _write(frame: pd.DataFrame, path: Path) -> list[str]:
    """The frame goes through the same reader as a file. Gives its headers."""
    flat = frame.reset_index(drop=not any(frame.index.names))
    flat.columns = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in flat.columns]
    if flat.columns.duplicated().any() or not len(flat.columns):
        raise StudyError("data: a frame needs columns, each with a name of its own")
    zoned = flat.select_dtypes("datetimetz")
    flat = flat.assign(**{name: zoned[name].dt.tz_localize(None) for name in zoned if str(zoned[name].dt.tz) != "UTC"})
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sql.for_small_work()) as connection:
        connection.register("frame", flat)
        sql.run(connection, "release/write_parquet", table="frame", path=path)
    return list(flat.columns)


def _reading_from(source: Declared, path: Path, headers: list[str]) -> Declared:
    """What the source says about its files holds for the frame only as far as it fits."""
    present, kept = (
        set(map(word, headers)),
        {key: value for key, value in source.items() if key not in _ABOUT_THE_FILES},
    )
    mapped = {
        name: given if isinstance(given, list) else [given] for name, given in (source.get("columns") or {}).items()
    }
    kept["columns"] = {name: given for name, given in mapped.items() if present & {word(str(each)) for each in given}}
    kept["dialect"] = {key: value for key, value in (source.get("dialect") or {}).items() if key != "sheet"}
    kept |= {"sex": None} if "sex" in present else {}
    kept |= {"kind": "rates"} if source.get("kind") in ("soa", "study") else {}
    return kept | {"path": str(path)}
