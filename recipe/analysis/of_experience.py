"""What the analyses of a pool's cells have in common."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from tafelwerk.actuarial.poisson import graduate_poisson
from tafelwerk.recipe.curves import Curves, matching_curve
from tafelwerk.recipe.errors import DataError, blame
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import StepRecord
from tafelwerk.recipe.result import Computed, Given, Reported, Result
from tafelwerk.recipe.scope import late_claims_in, rates_for, rows_by_curve
from tafelwerk.recipe.selection import DeclaredExperience, Experience

PROVISIONAL = "provisional"


@dataclass(frozen=True)
class Expected:
    """A pool's events beside those that a table expects."""

    cells: pd.DataFrame
    """With the column `expected`, and `expected_amount` where amounts are asked for."""
    experience: Curves
    found: dict[str, str]
    """What the report says of late claims."""


class Pool(Protocol):
    """The cells of one `experience:`. A characteristic that they are broken down by comes as the column 'by <name>'."""

    def cells(self, by: Sequence[str] = ()) -> pd.DataFrame:
        """The `events` and the `exposure` at the declared ages."""

    def expected(self, against: str, by: Sequence[str], with_amounts: bool = False) -> Expected:
        """`against` names a table, or is `PROVISIONAL`."""

    def amount_spread(self, experience: Curves) -> float:
        """The squared coefficient of variation of the claims' amounts."""

    def open_duration(self) -> int | None:
        """The lowest duration that stands for all later ones too, as '6+' does."""

    def bands(self) -> dict[str, list[str]]:
        """The labels of each of the source's `bands`, in their order."""


class GivenExperience(Given, Protocol):
    """What an analysis of a pool can read."""

    @property
    def min_amount_events(self) -> int: ...

    def pool(self, experience: DeclaredExperience) -> Pool: ...


class OfExperience(Result):
    """An analysis of a pool's cells."""

    amounts_remedy: ClassVar[str] = ""
    """Ends the message for a study that weights the experience by amount."""

    experience: DeclaredExperience
    """The pool's cells to rest on."""

    def columns(self) -> set[str]:
        """Those that the cells must be broken down by."""
        return set()

    def selections(self) -> Iterator[tuple[Experience, set[str]]]:
        yield self.experience.common, self.columns()

    @classmethod
    def remarks(cls, result: Reported) -> list[Message]:
        if "late_claims" not in result.found:
            return []
        if result.found["late_claims"] == "in neither":
            return [
                Message(
                    "Neither the actual nor the expected events include late claims: those in the table were taken out."
                )
            ]
        return [
            Message(
                "The expected events include the table's late claims, "
                "so the actual events are taken to be reported in full."
            )
        ]

    def compute(self, given: GivenExperience) -> Computed:
        raise NotImplementedError


def durations_told_apart(last_duration: int, by: Sequence[str], pool: Pool) -> int:
    """The last duration, but no later one than the source can tell apart."""
    highest = pool.open_duration() if "duration" in by else None
    return min(last_duration, highest) if highest else last_duration


def provisional_table(experience: Curves) -> Curves:
    """Each curve smoothed automatically. On initial exposure, so that its expected events add up to the actual."""
    table = {}
    for curve, frame in experience.items():
        counts = frame[["event_count", "lives"]].reindex(range(frame.index[0], frame.index[-1] + 1), fill_value=0.0)
        with blame(f"the provisional table ({curve})"):
            fit = graduate_poisson(counts["event_count"].to_numpy(), counts["lives"].to_numpy())
        table[curve] = pd.DataFrame({"rate": np.exp(fit.log_hazard)}, counts.index)
    return table


def with_expected(
    cells: pd.DataFrame, table: Curves, name: str, declared: OfExperience, steps: Sequence[StepRecord] = ()
) -> pd.DataFrame:
    """The cells at the declared ages, or else at the table's, with `expected` events.

    The late claims that `steps` added to the table are taken out again, because the events do not have them either.
    """
    parts = []
    for curve, positions in rows_by_curve(cells).items():
        served = curve._replace(sex="unisex") if all(each.sex == "unisex" for each in table) else curve
        rates = matching_curve(table, served, name)["rate"]
        first, last = declared.experience.for_curve(curve.sex, curve.duration).ages or rates.index[[0, -1]]
        rows = cells.iloc[positions]
        rows = rows[rows["age"].between(first, last)]
        rate = rates_for(rows, rows["age"].to_numpy(), rates, f"'{name}' ({curve})")
        years = rows.get("by year", pd.Series(0, rows.index))
        rate /= years.map({year: late_claims_in(steps, served, year) for year in years.unique()}).to_numpy(float)
        suffixes = [each for each in ("", "_amount") if f"events{each}" in rows]
        expected = {f"expected{each}": rows[f"exposure{each}"] * rate for each in suffixes}
        parts.append(rows.assign(**expected)[~np.isnan(rate)])
    if not sum(map(len, parts)):
        raise DataError(f"no cell lies at the ages of '{name}'")
    return pd.concat(parts)
