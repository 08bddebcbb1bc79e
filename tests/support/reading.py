"""Read one file, as a source would."""

import io

import duckdb
import openpyxl

from support import REPOSITORY, write
from tafelwerk.intake.delivery import ROWS, plan_jobs, read_delivery
from tafelwerk.intake.summary import read_summary
from tafelwerk.recipe.sources import KINDS, Wanted

FILES = REPOSITORY / "tests" / "fixtures" / "files"


def read_file(folder, content, **source):
    path = write(folder, {"file": content}) / "file" if isinstance(content, str | bytes) else content
    declared = {"kind": "cells", "path": str(path)} | source
    (job,) = plan_jobs(KINDS[declared["kind"]].model_validate(declared), folder, Wanted())
    read_delivery(job, folder)
    frame = duckdb.read_parquet(str(folder / ROWS)).df().sort_values(["sex", "age"], ignore_index=True)
    frame.attrs = read_summary(folder)
    return frame


def workbook(rows, merged=()):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(stream)
    return stream.getvalue()
