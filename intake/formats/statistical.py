"""The rows of a SAS or Stata data set, as text. pandas reads both, and turns their dates into dates."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from tafelwerk.intake.formats.workbook import as_text
from tafelwerk.intake.layout.header_search import Row
from tafelwerk.recipe.errors import DataError

_ROWS_AT_ONCE = 100_000
_SAS_MARK = b"\xc2\xea\x81\x60\xb3\x14\x11\xcf"


def statistical_format(start: bytes) -> str | None:
    """From a file's first bytes."""
    if start[12:20] == _SAS_MARK:
        return "sas7bdat"
    if start.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    is_old_stata = len(start) > 4 and 104 <= start[0] <= 115 and start[1] in (1, 2) and start[2] == 1
    return "stata" if start.startswith(b"<stata_dta>") or is_old_stata else None


def statistical_rows(path: Path, kind: str, encoding: str | None) -> Iterator[Row]:
    import pandas as pd

    try:
        with warnings.catch_warnings(action="ignore"):
            if kind == "stata":
                chunks = pd.read_stata(path, chunksize=_ROWS_AT_ONCE)
            else:
                usual = "infer" if kind == "sas7bdat" else "cp1252"
                chunks = pd.read_sas(path, format=kind, encoding=encoding or usual, chunksize=_ROWS_AT_ONCE)
            with chunks:
                for number, frame in enumerate(chunks):
                    if number == 0:
                        yield list(map(str, frame.columns))
                    for name in frame.select_dtypes("float"):
                        # 0.1 in four bytes is not 0.1 in eight; and pandas reads a transport file's 0 as 5e-79.
                        frame[name] = frame[name].astype(str).astype(float).mask(frame[name].abs() < 1e-70, 0.0)
                    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False):
                        yield list(map(as_text, row))
    except Exception as error:  # pandas lets whatever a damaged file causes come through
        raise DataError(f"not a readable {'Stata' if kind == 'stata' else 'SAS'} file: {error}") from None
