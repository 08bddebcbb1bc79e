"""What a table or an analysis takes from a pool's cells."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk import sql
from tafelwerk.assets.sources.cells import Cells
from tafelwerk.assets.sources.meanings import event_named, source_meaning
from tafelwerk.assets.sources.staged import funnel
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites.sources import MEASURES
from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.meaning import Meaning
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.records import FilterRecord
from tafelwerk.recipe.scope import Scope
from tafelwerk.recipe.selection import DeclaredExperience, Experience
from tafelwerk.recipe.sources import Reading, RecordsSource
from tafelwerk.recipe.tables.bands import at_band_middles


class Selection:
    """The cells of one event of a pool, under an `experience:`."""

    def __init__(self, store: Store, cells: Cells, experience: Experience) -> None:
        self.store, self.cells, self.experience = store, cells, experience
        self.columns = list(sql.columns(store.connection, cells.table))
        self.measures = [name for name in self.columns if name in MEASURES]
        events = list(cells.source.events) if isinstance(cells.source, RecordsSource) else [None]
        self.event = experience.event or events[0]
        self.scope: dict[str, Any] = {"table": cells.table, "columns": self.columns, "event": self.event}
        self.scope["filters"] = experience.filters
        self.suffix = "_amount" if experience.weighting == "amount" else ""
        if f"events{self.suffix}" not in self.columns:
            remedy = "map `exposure_amount` and `events_amount`" if self.suffix else "set `weighting: amount`"
            raise DataError(f"'{cells.owner}' has no events by {experience.weighting}; {remedy}")

    def has_the_events_of(self, other: "Selection") -> bool:
        """Filters aside. Two sources may read the same records, to keep different characteristics."""
        own, theirs = self.cells.source, other.cells.source
        if self.event != other.event or not (isinstance(own, RecordsSource) and isinstance(theirs, RecordsSource)):
            return self.cells is other.cells and self.event == other.event
        keys: Any = dict.fromkeys(("path", "claims_of", "deliveries", "window", *Reading.model_fields), True)
        keys["events"] = {self.event}
        return own.model_dump(include=keys) == theirs.model_dump(include=keys)

    @cached_property
    def _durations(self) -> dict[str, Any]:
        return sql.rows(self.store.connection, "cells/durations", **self.scope)[0]

    def open_duration(self) -> int | None:
        """The lowest duration that stands for all later ones too, as '6+' does."""
        if "duration_open" not in self.columns:
            return None
        return self._durations["open"]

    def last_duration(self) -> int | None:
        """Records are pooled over durations unless the table asks for them; cells keep those they have."""
        declared = self.experience.durations
        by_default = "duration" in self.columns and not isinstance(self.cells.source, RecordsSource)
        if declared == "pooled" or (declared is None and not by_default):
            return None
        found = self._durations
        if found["without"]:
            raise DataError("only some files have durations; add them to the others, or set `durations: pooled`")
        last = declared or found["open"] or found["highest"] or 1
        if found["open"] and found["open"] < last:
            raise DataError(
                f"'{self.cells.owner}' has the duration {found['open']}+, which cannot be split; "
                f"set `durations: {found['open']}`"
            )
        return last

    def pools_early_durations(self) -> bool:
        """Whether the first policy years are added to the later ones, though the source could tell them apart."""
        source = self.cells.source
        has_durations = "duration" in self.columns or (isinstance(source, RecordsSource) and source.window is not None)
        is_filtered = any(each.column == "duration" for each in (*source.filters, *self.experience.filters))
        return has_durations and not is_filtered and self.last_duration() is None

    def summed(self, last_duration: int | None, by: Sequence[str] = (), with_amounts: bool = False) -> pd.DataFrame:
        """By sex, age band, duration and the further keys, which come as 'by <key>'."""
        measures = [name for name in self.measures if with_amounts or self.suffix or not name.endswith("_amount")]
        cells = self.store.ask(
            "cells/experience",
            last_duration=last_duration,
            by=by,
            measures=measures,
            band=self.experience.age_bands,
            pool_sexes=self.experience.sexes == "pooled",
            **self.scope,
        )
        if cells.empty:
            raise DataError("the filters leave no cell")
        for name in (f"exposure{self.suffix}", f"events{self.suffix}"):
            if (is_missing := np.isnan(cells[name].to_numpy())).any():
                row = cells[is_missing].iloc[0]
                raise DataError(
                    f"{row.sex}, age {row.age_from}: a file of '{self.cells.owner}' gives no {name} for this cell"
                )
        return cells

    def at_band_middles(
        self, last_duration: int | None, by: Sequence[str] = (), with_amounts: bool = False
    ) -> pd.DataFrame:
        """`summed`, for setting against the rates at the cells' middle ages."""
        cells, width = self.summed(last_duration, by, with_amounts), self.experience.age_bands
        if not width:
            return cells
        unbanded = Selection(self.store, self.cells, self.experience.model_copy(update={"age_bands": None}))
        return at_band_middles(cells, unbanded.summed(last_duration), width, self.suffix)

    def meaning(self, scope: Scope | None = None) -> Meaning:
        """With the `scope`, its period is that of the cells that are used."""
        meaning = source_meaning(self.cells.source, self.store.details(self.cells.id).record["inputs"])
        period = (min(scope.years), max(scope.years)) if scope and scope.years else meaning.period
        return replace(meaning, event=event_named(self.event) or meaning.event, period=period)

    def within(self, declared: DeclaredExperience, experience: Curves) -> dict[str, object]:
        """`scope`, with the declared ages of each curve for the SQL macro `at_ages`."""
        last, ages = max(curve.duration or 0 for curve in experience), Scope(declared).ages
        ranges = [
            {
                "sex": None if self.experience.sexes == "pooled" else curve.sex,
                "durations": curve.duration
                and (curve.duration, MAX_AGE + 1 if curve.duration == last else curve.duration),
                "ages": ages(curve),
            }
            for curve in experience
        ]
        return self.scope | {"ranges": ranges}

    def scope_of(self, declared: DeclaredExperience, experience: Curves) -> Scope:
        last, open_duration = self.last_duration(), None
        if last:
            found = self._durations
            open_duration = last if found["open"] or found["highest"] > last else None
        if "year" in self.columns:
            years = sql.run(self.store.connection, "cells/years", **self.within(declared, experience)).fetchall()
            return Scope(declared, tuple(year for (year,) in years), open_duration)
        window = self.cells.source.window
        return Scope(declared, tuple(window.calendar_years()) if window else (), open_duration)

    def refuse_open_bands(self, declared: DeclaredExperience, experience: Curves) -> None:
        """Where only some years or files end in an open band, say which: single ages beside it lack their part."""
        for curve, frame in experience.items():
            last = Scope(declared).ages(curve)[1]
            for age in frame["age_from"][(frame["age_to"] >= MAX_AGE) & (frame["age_from"] <= last)][:1]:
                if (frame["age_from"] > age).any() and "year" in self.columns:
                    found = sql.run(
                        self.store.connection, "cells/open_years", age=int(age), max_age=MAX_AGE, **self.scope
                    )
                    years = ", ".join(str(year) for (year,) in found.fetchall())
                    raise DataError(
                        f"in {years}, the ages from {age} come as the open band {age}+ ({curve}); "
                        f"end `ages` at {age - 1}, or filter out {years}"
                    )

    def amount_spread(self, declared: DeclaredExperience, experience: Curves) -> float:
        return sql.rows(self.store.connection, "cells/amount_spread", **self.within(declared, experience))[0]["spread"]

    def weighted_sums(self, declared: DeclaredExperience, experience: Curves) -> dict[str, float]:
        """Records are added up to cells, which hides most of the spread of their sums; the claims still show it."""
        if not (self.suffix and "exposure" in self.columns):
            return {}
        spread = self.amount_spread(declared, experience) if isinstance(self.cells.source, RecordsSource) else 0
        settings = self.within(declared, experience) | {"pool_sexes": self.experience.sexes == "pooled"}
        rows = sql.rows(self.store.connection, "cells/weighted_sums", **settings)
        return {row["sex"]: max(row["weighted"] or 0, row["plain"] * (1 + spread)) for row in rows}

    def funnel(self) -> list[FilterRecord]:
        return funnel(
            self.store,
            self.cells.table,
            self.experience.filters,
            [f"exposure{self.suffix}", f"events{self.suffix}"],
            self.event,
        )
