"""The checks' verdicts in plain pandas, at a hundredth of Great Expectations' cost.

test_checks.py holds the two to the same results on every failing case.
"""

import numpy as np

from tafelwerk.assets.suites.engine import Verdict


def verdict(frame, kind, arguments):
    if kind == "ExpectTableColumnsToMatchSet":
        return Verdict(set(arguments["column_set"]) <= set(frame), [], "")
    if kind == "ExpectTableRowCountToBeBetween":
        return Verdict(len(frame) >= arguments["min_value"], [], "")
    lowest, highest, values = arguments["min_value"], arguments["max_value"], frame[arguments["column"]].to_numpy()
    fails = (values < (-np.inf if lowest is None else lowest)) | (values > (np.inf if highest is None else highest))
    return Verdict(not fails.any(), np.flatnonzero(fails).tolist(), "")


def in_pandas(suites):
    return lambda: [[verdict(frame, *each) for each in expectations] for frame, expectations in suites]
