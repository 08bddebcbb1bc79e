"""Every table of the Society of Actuaries' collection, read and then judged by what its own rates show.

`python -m support.soa`, run in tests/, goes through all of them; the tests take a sample.
"""

import re
from collections import Counter

import numpy as np
import pandas as pd
from pymort import MortXML

from tafelwerk.intake.formats.xtbml import Xtbml, soa_file
from tafelwerk.intake.vocabulary import NATIVE_MARK
from tafelwerk.recipe.errors import DataError

ALL = sorted(int(path.stem[1:]) for path in soa_file(1).parent.glob("t*.xml"))
MORTALITY = ("Insured Lives Mortality", "Annuitant Mortality", "CSO/CET", "CSO / CET")


def verdict(number):
    try:
        file = Xtbml(soa_file(number), None)
        header, *rows = file.rate_rows()
    except DataError as error:
        return (
            "refused: " + re.search(r"choose one|steps of|runs over|not yearly|scaling|declares|twice", str(error))[0]
        )
    cells = pd.DataFrame([[cell.strip(NATIVE_MARK + "+") for cell in row] for row in rows], columns=header).astype(
        float
    )
    if not cells["rate"].between(0, 1).all() or cells["age"].max() > 130:
        return "refused: out of bounds"
    if len(file.tables) == 1:
        return "read"
    theirs = np.concatenate([table.Values["vals"].dropna() for table in MortXML.from_id(number).Tables])
    if sorted(theirs) != sorted(cells["rate"]):
        return "WRONG: not whole"
    return "read, select and ultimate" if runs_into_its_ultimate(cells, file) else "WRONG: shifted"


def runs_into_its_ultimate(cells, file):
    """At the same attained age, the last select year lies somewhat below the ultimate rate, or about on it."""
    grid = cells.pivot_table("rate", "age", "duration").loc[45:85]
    ratio = (grid.iloc[:, -2] / grid.iloc[:, -1]).median()
    return file.about["ContentType"] not in MORTALITY or (0.5 if grid.shape[1] < 7 else 0.75) < ratio < 1.15


if __name__ == "__main__":
    verdicts = {number: verdict(number) for number in ALL}
    for text, count in sorted(Counter(verdicts.values()).items()):
        print(count, text, [number for number in ALL if verdicts[number] == text][:12])
