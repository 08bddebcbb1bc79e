"""What a step is: parameters for one curve, and a function from that curve's rates to new ones."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves, matching_curve
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.limits import OwnCheck
from tafelwerk.recipe.meaning import Meaning, Meanings
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import MAX_AGE, Durations, Model, Sex, Text
from tafelwerk.recipe.plots import Plot
from tafelwerk.recipe.records import Figures, StepRecord
from tafelwerk.recipe.reports import Reports
from tafelwerk.recipe.scope import Scope, late_claims_in

Phase = Literal["graduated", "extrapolated", "second_order"]
NO_AGES = (1, 0)
"""As `Outcome.keep`, removes the curve."""


class Need(NamedTuple):
    """Another source or table that is read, and what is read from it."""

    name: str
    what: str = "rates"


@dataclass(frozen=True)
class Inputs:
    """Everything that a table's steps can read besides the table itself."""

    experience: Curves | None
    lookup: Callable[[Need], Curves]
    start: Curves
    """The table before its first step. Where its cells are age bands, it has `age_from` and `age_to`."""
    by_year: pd.DataFrame | None = None
    """The experience by `year`, and by `report_lag` where it is known; only if a step asks for it."""
    scope: Scope = field(default_factory=Scope)
    """`experience` and `by_year` hold all ages, for steps that name their own. This says which count otherwise."""
    earlier_steps: Sequence[StepRecord] = ()
    """The records of the steps that the rates have been through on this experience."""
    is_trial: bool = False
    """Only the rates are wanted, as in a redraw, so steps may leave out their tests and records."""
    say: Callable[[str], None] = lambda message: None
    """Takes progress."""
    meanings: Meanings = field(default_factory=Meanings)
    """What the table stands for before the step."""
    observed: Meaning = field(default_factory=Meaning)
    """What the experience stands for."""
    meanings_of: Callable[[Need], Meanings] = lambda need: Meanings()
    """What the rates that `lookup` gives stand for."""
    reports: Reports | None = None
    """Of all claims in the experience's source, if a step asks for their report dates."""

    def weights(self, source: str | None) -> Curves:
        """Curves with a column `lives`: of the named source, or else of the table's own experience."""
        return self.lookup(Need(source, "weights")) if source else self.own_experience()

    def rows(self, need: Need) -> pd.DataFrame:
        """A source that has no curves, such as a triangle."""
        return pd.concat(self.lookup(need).values())

    def own_experience(self) -> Curves:
        if self.experience is None:
            raise StudyError("this needs exposure, but the table has no `experience:`")
        return self.experience


@dataclass(frozen=True)
class Context:
    curve: Curve
    before: Curves
    """The whole table as the step found it."""
    after: Curves
    """The whole table with this step applied to the curves that come before this one."""
    inputs: Inputs
    memo: dict[Any, Any]
    """What the step has worked out for earlier curves and need not work out again."""

    @property
    def meaning(self) -> Meaning:
        return self.inputs.meanings.of(self.curve)

    def experience(self) -> pd.DataFrame:
        frame = matching_curve(self.inputs.own_experience(), self.curve, "the experience")
        # Beyond the table's ages, an open band of some years may lie over the single ages of others.
        return frame[~frame.index.duplicated(keep=False)]

    def _bands(self) -> pd.DataFrame | None:
        """The start's age bands. A curve that a step has made from another sex's has the bands of that one."""
        start = self.inputs.start
        alike = [self.curve, *(each for each in start if each.duration == self.curve.duration), *start]
        frame = next(start[each] for each in alike if each in start)
        return frame if "age_to" in frame else None

    def open_bands(self) -> pd.Index:
        """The ages at which a cell still stands for 'this age and older'."""
        bands, own = self._bands(), self.after[self.curve]
        is_as_read = own["origin"].isin(("input", "raw"))
        return (
            own.index[:0]
            if bands is None
            else own.index[is_as_read].intersection(bands.index[(bands["age_to"] >= MAX_AGE) & (bands.index < MAX_AGE)])
        )

    def require_counts(self, what: str) -> None:
        if not all(frame["events"].equals(frame["event_count"]) for frame in self.inputs.own_experience().values()):
            raise StudyError(f"{what} needs counts; use `weighting: count`")

    def require_raw_counts(self, rates: pd.Series, what: str) -> None:
        """A step that starts from the events would silently undo whatever came before it."""
        self.require_counts(what)
        raw = self.late_claims() * self.experience()["rate"].reindex(rates.index)
        if not np.allclose(rates, raw, rtol=1e-12, atol=0, equal_nan=True):
            raise StudyError(
                f"{what} starts from the events, so it must be the table's first step but for `late_claims`"
            )

    def reported_exposure(self, cells: pd.DataFrame, curve: Curve | None = None) -> pd.DataFrame:
        """The cells with only that share of their exposure whose claims are reported, if the table has late claims.

        A fit to the events then includes the late ones, and still knows how many events it has really seen.
        """
        late = self.late_claims(curve)
        if "year" in cells:
            steps, own = self.inputs.earlier_steps, curve or self.curve
            late = cells["year"].map({year: late_claims_in(steps, own, year) for year in cells["year"].unique()})
        # Whoever has an unreported claim is still counted at risk, for half a year on average.
        central = cells["central_exposure"]
        central = (central - (late - 1) * cells["events"] / 2).clip(lower=central / late)
        return cells.assign(exposure=cells["exposure"] / late, central_exposure=central / late)

    def below_closing(self) -> pd.Series:
        """This curve's rates without a closing one, which ends the table and is no part of its shape."""
        frame = self.after[self.curve]
        is_closed = len(frame) > 1 and (
            frame["origin"].iloc[-1] == "close" or (frame["rate"].iloc[-1] == 1 and frame["origin"].iloc[-1] != "raw")
        )
        return frame["rate"].iloc[:-1] if is_closed else frame["rate"]

    def late_claims(self, curve: Curve | None = None) -> float:
        """What raw events must be multiplied by to be on a par with the table, which may include late claims."""
        meaning = self.inputs.meanings.of(curve or self.curve)
        year = meaning.period[0] if meaning.period and meaning.is_one_year_of(self.inputs.observed) else None
        return late_claims_in(self.inputs.earlier_steps, curve or self.curve, year)

    def band_offsets(self, ages: pd.Index) -> np.ndarray:
        """Half a year where a cell is an age band whose middle lies between two ages; else 0."""
        if (start := self._bands()) is None:
            return np.zeros(len(ages))
        offsets = ((start["age_from"] + start["age_to"]) % 2 / 2).where(start["age_to"] < MAX_AGE, 0.0)
        # Once a step has given a cell the rate of its own age, it is no band any more.
        is_as_read = self.after[self.curve]["origin"].isin(("input", "raw")).reindex(offsets.index, fill_value=True)
        return offsets.where(is_as_read, 0.0).reindex(ages, fill_value=0).to_numpy()

    def other(self, name: str) -> pd.DataFrame:
        return matching_curve(self.inputs.lookup(Need(name)), self.curve, name)


@dataclass(frozen=True)
class Outcome:
    rates: pd.Series
    """The cells that the step sets, by age."""
    fitted: Figures = field(default_factory=dict)
    origin: pd.Series | None = None
    """Where the cells' shape comes from, if not from this step."""
    segment: pd.Series | None = None
    """The pieces of the curve that a new curve is made from."""
    keep: tuple[int, int] | None = None
    """The ages that remain, if the step removes some."""
    fit: pd.DataFrame | None = None
    """A graduation by age: `weight`, `observed`, `graduated`; where known, `lives`, `lower`, `upper`, `residual`."""
    meaning: Meaning | None = None
    """What the curve stands for now, if the step changes that other than by fitting its level."""
    doubts: Sequence[Message] = ()
    """Where the step's own parameters do not fit what the curve stands for."""


@dataclass(frozen=True)
class Applied:
    """A table around the steps of one phase, for their plots."""

    before: Curves
    """Raw rates by amount that must not be published are missing here."""
    after: Curves
    fits: Curves
    """The last graduation of each cell; empty if the phase has none."""
    records: Sequence[StepRecord]


class Step(Model):
    """A subclass that sets a `key` is a step. Its docstring describes it in `tafelwerk schema`."""

    key: ClassVar[str]
    """What a study calls it."""
    heading: ClassVar[str]
    """What the report calls it."""
    gives_trend: ClassVar[bool] = False
    """True for a step whose table can be named as a `trend`."""
    phase: ClassVar[Phase] = "second_order"
    gives_shape: ClassVar[bool] = True
    """False for a step that moves a curve's level and leaves its cells' origin alone."""
    joins: ClassVar[bool] = True
    """False for a step whose cells cannot break away from their neighbours."""
    follows_the_events: ClassVar[bool] = False
    """True for a change of level that a later fit to the events repeats, and so does not undo."""
    reads_other_events: ClassVar[bool] = False
    """True for a step whose `needs` are rates of other decrements, and not more of the table's own."""

    sex: Sex | None = None
    """The sex: of a file without that column, or the only one that a step applies to."""
    duration: Durations | None = None
    """The only durations that the step applies to."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        raise NotImplementedError

    def checks(self) -> Sequence[OwnCheck]:
        """Its checks on the finished second order, beyond those that every table has."""
        return ()

    @classmethod
    def plots(cls, applied: Applied) -> dict[str, Plot]:
        """Its plots by name. The report shows the one named by its `key` under its `heading`."""
        return {}

    def own_phase(self) -> Phase:
        """For a step whose phase depends on its parameters."""
        return self.phase

    def needs(self) -> Iterable[Need]:
        return ()

    def uses_experience(self) -> bool:
        return False

    def reads_events(self) -> bool:
        """Whether it sets the rates against the events, and does not merely weight by the exposure."""
        return self.uses_experience()

    def fits_level(self) -> bool:
        """Whether the curves that it applies to have the level of the experience afterwards."""
        return False

    def starts_afresh(self) -> bool:
        """Whether it makes the rates from the events alone, so that nothing is left of what earlier steps did."""
        return False

    def wanted_columns(self) -> set[str]:
        """Columns of the pool that the step needs the experience broken down by."""
        return set()

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        """Curves that the step adds to the table."""
        return ()
