"""Value contracts through the command, or on tables made in the test."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tafelwerk.pipelines.commands.valuing import value
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.sources import ContractsSource
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts
from tafelwerk.release.workspace import Workspace


def valued(derived, contracts, interest, basis=None, **columns):
    """What `tafelwerk value` writes for these contracts."""
    contracts = contracts.assign(**{"id": range(len(contracts))} | columns)
    contracts = contracts.assign(elapsed=contracts.get("elapsed", 0))
    with TemporaryDirectory() as scratch:
        given, out = Path(scratch, "contracts.csv"), Path(scratch, "values.csv")
        contracts[[name for name in ContractsSource.canonical if name in contracts]].to_csv(given, index=False)
        source = ContractsSource(kind="contracts", path=str(given))
        value(derived.release, basis, source, interest, out, Workspace(Path(scratch)))
        return pd.read_csv(out).set_axis(contracts.index)


def as_curves(array, sex="unisex"):
    """From an array by age and duration."""
    durations = [None] if array.shape[1] == 1 else range(1, array.shape[1] + 1)
    return {
        Curve(sex, duration): pd.DataFrame({"rate": array[:, column]}).dropna()
        for column, duration in enumerate(durations)
    }


def tables(arrays, **settings):
    roles = {role: role for role in arrays if not role.startswith("care")}
    return Tables("test", Basis(**roles, **settings), {role: as_curves(array) for role, array in arrays.items()})


def priced(basis, rows, **columns):
    defaults = {"sex": "male", "benefit": 1.0, "elapsed": 0, "interest": 0.03}
    contracts = pd.DataFrame(rows)
    return value_contracts(
        basis, contracts.assign(**{key: each for key, each in defaults.items() if key not in contracts} | columns)
    )
