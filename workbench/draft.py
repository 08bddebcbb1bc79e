"""A study's results, unpublished."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path

import pandas as pd

from tafelwerk import sql
from tafelwerk.recipe.catalogue import FITS
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.release.checks import CheckEntry
from tafelwerk.release.files import replace_bytes
from tafelwerk.release.lineage import Lineage
from tafelwerk.release.workspace import Workspace
from tafelwerk.report.paper import DraftState, render_report
from tafelwerk.sql import frames

_CHECK_COLUMNS = ["asset", "check", "description", "blocking", "passed", "message", "observed", "rows_examined"]


@dataclass(repr=False, eq=False)
class Draft:
    """What a run would publish. Its frames have the columns and types of a release's."""

    files: dict[str, pd.DataFrame]
    lineage: Lineage
    results: list[CheckEntry]
    charts: dict[str, dict[str, str]]
    previous: Lineage | None
    state: DraftState
    workspace: Workspace = field(default_factory=lambda: Workspace(Path("workspace")))

    def table(self, name: str) -> pd.DataFrame:
        """Any Parquet file of the release, such as "analysis_selection" or "bases"."""
        files = {"fits.parquet": pd.DataFrame(columns=list(FITS))} | self.files
        known = [file.removesuffix(".parquet") for file in files if file.endswith(".parquet")]
        if name not in known:
            raise StudyError(f"the draft has no table '{name}'; {suggest(name, known)}")
        with closing(sql.for_small_work()) as connection:
            frames.write(connection, "published", files[f"{name}.parquet"], temporary=True)
            frame = frames.query(connection, "store/read", table="published", ordered=False)
        frame.attrs = {"study": self.lineage["study"], "version": "draft", "data": self.lineage["data"]}
        return frame

    @cached_property
    def rates(self) -> pd.DataFrame:
        return self.table("rates")

    @cached_property
    def fits(self) -> pd.DataFrame:
        return self.table("fits")

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self.table("steps")

    @cached_property
    def checks(self) -> pd.DataFrame:
        return pd.DataFrame(self.results, columns=_CHECK_COLUMNS).astype({"blocking": bool, "passed": bool})

    def failures(self) -> list[str]:
        """What would stop a run."""
        failed = [each for each in self.results if each["blocking"] and not each["passed"]]
        return [
            *self.state.upstream,
            *self.state.errors.values(),
            *(f"{each['asset']}: check {each['check']} failed: {each['message']}" for each in failed),
        ]

    def html(self) -> str:
        return render_report(self.lineage, self.results, self.files, self.charts, self.previous, self.state)

    def report(self, path: str | Path) -> Path:
        """Write the report, marked as a draft."""
        self.workspace.refuse_as_output(Path(path))
        replace_bytes(Path(path), self.html().encode())
        return Path(path)

    def _repr_html_(self) -> str:
        # In a frame of its own, so that the report's styles leave the notebook alone.
        return f'<iframe sandbox srcdoc="{escape(self.html())}" style="width: 100%; height: 700px; border: 0"></iframe>'

    def __repr__(self) -> str:
        verdict = f"{len(self.failures())} failed checks" if self.state.has_checks else "unchecked"
        return f"<Draft of {self.lineage['study']}: {', '.join(self.lineage['tables'])}; {verdict}>"
