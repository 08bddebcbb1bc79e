from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from tafelwerk import sql
from tafelwerk.sql import frames

PLAIN = pd.DataFrame(
    {"sex": ["male", "female"], "age": [1, 2], "duration": pd.array([None, 3], "Int64"), "rate": [np.nan, np.inf]},
    index=[7, 7],
)


@pytest.mark.parametrize(
    "further",
    [
        {},
        {"origin": [None, "raw"]},
        {"age": [1.0, 2.0]},
        {"rate": [1, 2]},
        {"duration": [1, 2]},
        {"flag": [True, False]},
    ],
    ids=str,
)
def test_a_frame_that_is_kept_is_the_one_that_the_database_gives_back(further):
    frame = PLAIN.assign(**further)
    with closing(sql.for_small_work()) as connection:
        frames.write(connection, "written", frame, temporary=True)
        assert sql.columns(connection, "written") == frames.Typed(frame).types
        read = frames.query(connection, "store/read", table="written", ordered=False)
    kept = frames.Typed(frame).plain
    assert kept is not None or further
    pd.testing.assert_frame_equal(read if kept is None else pd.DataFrame(kept), read, check_exact=True)
