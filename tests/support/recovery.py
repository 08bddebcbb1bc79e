"""How well the study dav2021_pool finds the rates that its pool was drawn from."""

import numpy as np
import pandas as pd

TRUTH = {
    "incidence": "true_incidence",
    "active_mortality": "true_active_mortality",
    "reactivation": "true_reactivation",
    "disabled_mortality": "true_disabled_mortality",
}
PRINTED_LOADINGS = {"incidence": 6.3, "active_mortality": 15.2, "reactivation": 13.7, "disabled_mortality": 24.3}


def standard_errors(derived):
    """By table, sex and duration: the events that its rates expect in the graduated range, less the true ones."""
    errors = {}
    for table, source in TRUTH.items():
        keys = ["sex", "age", "duration"]
        cells = derived.stored(f"{table}__raw")[[*keys, "exposure"]].merge(derived.table(table), on=keys)
        cells = cells.merge(derived.stored(f"{source}__rates"), on=keys, suffixes=("", "_true"))
        sums = (
            cells.eval("own = exposure * second_order\ntrue = exposure * second_order_true")
            .groupby(["sex", "duration"], dropna=False)[["own", "true"]]
            .sum()
        )
        errors[table] = (sums["own"] - sums["true"]) / np.sqrt(sums["true"])
    return pd.concat(errors)


def late_claims(derived):
    """The share of disablements not yet reported: by chain ladder, as simulated, and the estimate's standard error."""
    fitted, drawn = (
        derived.step("incidence", "late_claims")["curves"][0]["fitted"],
        derived.lineage["simulation"]["drawn"],
    )
    true = drawn["unreported"] / (drawn["disablements"] - drawn["unreported"])
    # Both the late claims and those that the development factors rest on are counts of about this size.
    return fitted["factor"] - 1, true, np.sqrt(2 * true / fitted["reported"])
