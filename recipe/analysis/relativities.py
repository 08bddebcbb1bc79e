"""Several characteristics at once: ln E[d] = ln E + a level for each sex and age + a factor for each characteristic."""

from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
import scipy
from pydantic import Field, model_validator

from tafelwerk.actuarial.likelihood import Counts, FewPerCell, linear, maximise, one_thread, pearson_dispersion
from tafelwerk.recipe.analysis.levels import NAMING, refuse_as_groups, spelt_levels
from tafelwerk.recipe.analysis.of_experience import GivenExperience, OfExperience, durations_told_apart
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import DataError, blame, suggest
from tafelwerk.recipe.model import Confidence, Duration, OneOrMore, problem
from tafelwerk.recipe.plots import Factors
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.sources import Code, Column
from tafelwerk.recipe.thresholds import Count

_MOST_LEVELS = 500


class Relativities(OfExperience):
    """A factor for each level of several characteristics, fitted together beside sex and age."""

    key: ClassVar[str] = "relativities"
    heading: ClassVar[str] = "Relativities"
    shows_found: ClassVar[bool] = True
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", characteristic="Characteristic"),
        **headings("percent", factor="Factor", standard_error="Standard error of its log"),
    }

    by: Annotated[list[Column], OneOrMore, Field(min_length=1, max_length=8)]
    """The column or columns to break the result down by."""
    base: dict[Column, Code] = Field(default_factory=dict)
    """The level of each characteristic that has the factor 1; by default the one with the most exposure."""
    last_duration: Duration = 10
    """This duration stands for all later ones too."""
    min_events: Count = 10
    """A figure that rests on fewer events is withheld."""
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""

    @model_validator(mode="after")
    def _by_characteristics(self) -> Self:
        refuse_as_groups(self.by)
        for name in {"sex", "age"} & set(self.by):
            raise problem(f"every sex and age has a level of its own already; leave out '{name}'", "by")
        for name in self.base.keys() - (set(self.by) - {"company", "pool"}):
            raise problem(f"'{name}' is not in `by`, or would name a company", "base")
        return self

    def idle_keys(self) -> dict[str, str]:
        return {} if "duration" in self.by else {"last_duration": "`by: duration`"}

    def columns(self) -> set[str]:
        return set(self.by)

    def compute(self, given: GivenExperience) -> Computed:
        pool = given.pool(self.experience)
        declared = self.model_copy(update={"last_duration": durations_told_apart(self.last_duration, self.by, pool)})
        whole, found = relativities(pool.cells(self.by), declared, pool.bands())
        frame = for_publication(whole, self.min_events)
        return Computed(frame, Factors(frame), found, named=whole)


def relativities(
    cells: pd.DataFrame, declared: Relativities, bands: dict[str, list[str]]
) -> tuple[pd.DataFrame, Figures]:
    """One row for each level, with nothing withheld. `cells` have a column 'by <name>' for each characteristic."""
    strata = [name for name in ("sex", "age", "duration") if name in cells and name not in declared.by]
    levels = {name: spelt_levels(cells[f"by {name}"], name, declared.last_duration, bands) for name in declared.by}
    cells = cells[[*strata, "events", "central_exposure"]].assign(**levels)
    cells = cells.groupby([*strata, *declared.by], observed=True).sum().reset_index().query("central_exposure > 0")
    listed = {name: cells.groupby(name, observed=True)[["events", "central_exposure"]].sum() for name in declared.by}
    if sum(map(len, listed.values())) > _MOST_LEVELS:
        raise DataError(f"relativities are limited to {_MOST_LEVELS} levels; group them with `maps` or `bands`")
    # Without any event a level's best factor is 0, and its cells say nothing about the others.
    for keys in (*declared.by, strata):
        cells = cells[cells.groupby(keys, observed=True)["events"].transform("sum") > 0]
    if cells.empty:
        raise DataError("there are no events at these ages")
    bases = {name: _base(name, sums[sums["events"] > 0], declared) for name, sums in listed.items()}
    free = [
        (name, level)
        for name, sums in listed.items()
        for level in sums.index[sums["events"] > 0]
        if level != bases[name]
    ]
    stratum = cells.groupby(strata).ngroup().to_numpy()
    places = {level: stratum.max() + 1 + number for number, level in enumerate(free)}
    # A base level has no parameter: it stands in the first one's place, with a derivative of 0.
    own = np.array([[places.get((name, level), -1) for level in cells[name]] for name in declared.by])
    columns = np.vstack([stratum, own])
    design = FewPerCell(columns.clip(min=0), (columns >= 0).astype(float), stratum.max() + 1 + len(free))
    counts = Counts(cells["events"].to_numpy(), cells["central_exposure"].to_numpy())
    start = np.log(np.bincount(stratum, counts.events) / np.bincount(stratum, counts.exposure))
    with blame("one characteristic may only repeat another"), one_thread():
        fit = maximise(counts, linear(design), np.pad(start, (0, len(free))))
        variances = np.diag(fit.covariance)[len(start) :]
    dispersion = pearson_dispersion(counts.events, fit.expected, fit.expected, len(fit.parameters))
    estimates = dict(
        zip(free, zip(fit.parameters[len(start) :], np.sqrt(max(dispersion, 1) * variances), strict=True), strict=True)
    )
    estimates |= dict.fromkeys(bases.items(), (0.0, 0.0))
    rows = [
        (name, level, events, *estimates.get((name, level), (np.nan, np.nan)))
        for name, sums in listed.items()
        for level, events in sums["events"].items()
    ]
    frame = pd.DataFrame(rows, columns=["characteristic", "level", "actual", "factor", "standard_error"])
    reach, log = scipy.special.ndtri((1 + declared.confidence) / 2) * frame["standard_error"], frame["factor"]
    found = {"deviance": fit.deviance, "degrees_of_freedom": len(cells) - len(fit.parameters), "dispersion": dispersion}
    return frame.assign(factor=np.exp(log), lower=np.exp(log - reach), upper=np.exp(log + reach)), found


def _base(name: str, sums: pd.DataFrame, declared: Relativities) -> str:
    if name not in declared.base:
        return sums["central_exposure"].idxmax()
    for level in sums.index:
        if level.casefold() == declared.base[name].casefold():
            return level
    raise DataError(
        f"base: no {name} with events is '{declared.base[name]}'; {suggest(declared.base[name], list(sums.index))}"
    )


def for_publication(frame: pd.DataFrame, min_events: int) -> pd.DataFrame:
    """Thin levels without figures, and companies by their rank alone."""
    frame, is_thin = frame.copy(), frame["actual"] < max(min_events, 1e-9)
    frame.loc[is_thin, frame.columns[2:]] = np.nan
    frame["remark"] = pd.Series("withheld", frame.index, "str").where(is_thin)
    for name in NAMING:
        rows = frame.index[frame["characteristic"] == name]
        frame.loc[rows] = frame.loc[rows].sort_values("factor").set_axis(rows)
        frame.loc[rows, "level"], frame.loc[rows, "actual"] = [str(rank + 1) for rank in range(len(rows))], np.nan
    return frame
