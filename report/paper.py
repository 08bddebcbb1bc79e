"""report.html: a release as a short paper, in one file. The text is in `templates/`."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from typing_extensions import TypedDict

from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.curves import Curve, split_curves
from tafelwerk.recipe.kinds import RESULTS
from tafelwerk.recipe.records import CurveKeys, CurveRecord, Declared, StepRecord
from tafelwerk.recipe.result import Reported, Result
from tafelwerk.recipe.steps import STEPS
from tafelwerk.recipe.valuation.grids import CONTRACT
from tafelwerk.release.changes import declared_changes
from tafelwerk.release.checks import CheckEntry, published_message
from tafelwerk.release.lineage import DriftRecord, Lineage, ResultRecord, TableRecord
from tafelwerk.release.longevity import expectancies
from tafelwerk.report import parameters
from tafelwerk.report.charts import last_curves
from tafelwerk.report.comparison import Comparison
from tafelwerk.report.failed_checks import findings
from tafelwerk.report.meaning import what_it_is
from tafelwerk.report.movement import movement_tables
from tafelwerk.report.plots import data_uri
from tafelwerk.report.words import Words

MOST_ROWS = 40
_ORDERS = ("second_order", "first_order")
_CURVES_SIDE_BY_SIDE = 5
MOST_CELLS = 20_000
"""Of one table in the appendix."""

STEP_TITLES = {"start_from": "Starting rates", "loading": "Loading", "round": "Rounding"}
STEP_TITLES |= {key: step.heading for key, step in STEPS.items()}
RESULT_TITLES = {key: kind.heading for key, kind in RESULTS.items()}


class _ShownResult(TypedDict):
    """The part of a result's table that the report prints."""

    columns: list[tuple[str, bool]]
    """Each heading, and whether the column holds numbers."""
    rows: list[list[str]]
    count: int
    """How many rows the whole has."""


class _Writer:
    """What the templates need beyond the lineage."""

    def __init__(self, words: Words, tables: dict[str, pd.DataFrame]) -> None:
        self.words, self.tables = words, tables
        self._rates, self._curves = cache(self._rates_of), cache(lambda table: split_curves(self._rates(table)))

    def curve(self, use: CurveKeys) -> str:
        parts = [self.words(use["sex"])]
        parts += [self.words("duration {duration}", duration=use["duration"])] if use["duration"] else []
        return ", ".join(parts + ([self.words("born {year}", year=use["birth_year"])] if use["birth_year"] else []))

    def value(self, value: Any) -> str:
        return parameters.in_words(value, self.words)

    def rows(self, declared: Declared | None) -> list[tuple[str, str]]:
        return parameters.rows(declared, self.words)

    def found(self, result: ResultRecord) -> list[tuple[str, str]]:
        """The single numbers that a result has found, if its kind shows them."""
        if not _kind_of(result).shows_found:
            return []
        numbers = {key: value for key, value in result["found"].items() if isinstance(value, int | float)}
        return self.rows(_rounded(numbers))

    def remarks(self, result: ResultRecord) -> list[str]:
        return [self.words.say(each) for each in _kind_of(result).remarks(self._reported(result))]

    def footnotes(self, result: ResultRecord) -> list[str]:
        return [self.words.say(each) for each in _kind_of(result).footnotes(self._reported(result))]

    def _reported(self, result: ResultRecord) -> Reported:
        return Reported(result["parameters"], result["found"], self.words)

    def observed(self, check: CheckEntry) -> str:
        return self.words.say(published_message(check, "observed"))

    def acceptance(self, drift: DriftRecord) -> str:
        """Who accepted a drift and when, as far as the release has recorded it."""
        by, at = drift.get("accepted_by"), drift.get("accepted_at")
        if not at:
            return self.words("Accepted by {by}.", by=by) if by else ""
        moment = datetime.fromisoformat(at)
        day, time = f"{moment:%Y-%m-%d}", f"{moment:%H:%M} {moment.tzname() or ''}".strip()
        if by:
            return self.words("Accepted by {by} on {day} at {time}.", by=by, day=day, time=time)
        return self.words("Accepted on {day} at {time}.", day=day, time=time)

    def fitted(self, step: StepRecord) -> list[tuple[str, str]]:
        """What was fitted, once where all curves agree."""
        rounded = [(self.curve(use), self.value(_rounded(use["fitted"]))) for use in step.get("curves", ())]
        distinct = {text: name for name, text in reversed(rounded) if text}
        if len(distinct) == 1 and len({text for _, text in rounded}) == 1:
            return [(self.words("Fitted"), next(iter(distinct)))]
        return [(f"{self.words('Fitted')}, {name}", text) for name, text in rounded if distinct.get(text) == name]

    def what_it_is(self, table: TableRecord) -> str:
        return what_it_is(table, self.words)

    def outline(self, name: str, table: TableRecord) -> str:
        """One table in a sentence or two."""
        words, ages = self.words, self._rates(name)["age"]
        if ages.empty:
            return words("It could not be derived to the end.")
        sentences = [words("Ages {first} to {last}.", first=ages.min(), last=ages.max())]
        if (first := table["steps"][0])["step"] == "exposure" and first["parameters"]["weighting"] == "count":
            sentences.append(words("It rests on {events} events.", events=words.number(table["steps"][1]["total"], 0)))
        loadings = [use for step in table["steps"] if step["step"] == "loading" for use in step["curves"]]
        if factors := sorted({use["fitted"]["factor"] for use in loadings} - {1}):
            spelt = " / ".join(words.number(each, significant=4) for each in factors)
            sentences.append(words("The first order is {factor} times the second.", factor=spelt))
        return " ".join(sentences)

    def complete(self, table: str, decimals: int | None) -> list[tuple[list[str], list[list[str]]]]:
        """All rates, as tables of a few curves each: the curves' names, and rows that start with the age."""
        rates, mark = self._rates(table), "," if self.words.language == "de" else "."
        orders = [order for order in _ORDERS if rates[order].notna().any()]
        curves, blocks = list(self._curves(table).items()) if len(rates) <= MOST_CELLS else [], []
        for start in range(0, len(curves), _CURVES_SIDE_BY_SIDE):
            own = curves[start : start + _CURVES_SIDE_BY_SIDE]
            grid = pd.concat([frame[orders] for _, frame in own], axis=1).sort_index()
            headings = [
                f"{self.curve(curve.as_record())}, {self.words(order.replace('_', ' '))}"
                for curve, _ in own
                for order in orders
            ]
            rows = [
                [str(age), *(f"{rate:.{decimals or 8}f}".replace(".", mark).replace("nan", "") for rate in row)]
                for age, row in zip(grid.index, grid.to_numpy().tolist(), strict=True)
            ]
            blocks.append((headings, rows))
        return blocks

    def loadings(self, step: StepRecord) -> list[tuple[str, CurveRecord]]:
        """One curve for each distinct loading."""
        distinct = {repr((use["parameters"], use["fitted"])): use for use in reversed(step["curves"])}
        uses = [use for use in step["curves"] if any(use is each for each in distinct.values())]
        return [
            (
                self.curve(use)
                if len({use["sex"] for use in uses}) < len(uses)
                else self.words(use["sex"])
                if uses[1:]
                else "",
                use,
            )
            for use in uses
        ]

    def origins(self, table: str) -> dict[str, int]:
        return dict(Counter(self._rates(table)["origin"].dropna().tolist()).most_common())

    def _rates_of(self, table: str) -> pd.DataFrame:
        rates = self.tables["rates.parquet"]
        return rates[rates["table_name"] == table]

    def excerpt(self, table: str) -> tuple[list[str], list[list[str]]]:
        """Rates per mille at every tenth age, for the first and last curve of each sex."""
        curves = self._curves(table)
        by_sex = [[curve for curve in curves if curve.sex == sex] for sex in dict.fromkeys(each.sex for each in curves)]
        columns: dict[tuple[Curve, str], pd.Series] = {
            (curve, order): curves[curve][order]
            for own in by_sex
            for curve in (own[0], own[-1])
            for order in _ORDERS
            if curves[curve][order].notna().any()
        }
        grid = pd.concat(columns.values(), axis=1).sort_index()
        grid = grid[(grid.index % 10 == 0) | (len(grid) < 15)]
        headings = [
            f"{self.curve(curve.as_record())}, {self.words(order.replace('_', ' '))}" for curve, order in columns
        ]
        return headings, [
            [str(age), *(self.words.number(1000 * rate, 3) for rate in row)] for age, *row in grid.itertuples()
        ]

    def expectancies(self, lineage: Lineage, table: str) -> tuple[list[str], list[list[str]]] | None:
        if not (found := expectancies(lineage, self._rates(table), table)):
            return None
        headings = [f"{self.curve(curve.as_record())}, {self.words(order.replace('_', ' '))}" for curve, order in found]
        grid = pd.concat(found.values(), axis=1).sort_index()
        return headings, [
            [str(age), *(self.words.number(years, 2) for years in row)] for age, *row in grid.itertuples()
        ]

    def files(self, prefix: str) -> list[str]:
        return [name for name in self.tables if name.startswith(prefix)]

    def result(self, file: str) -> _ShownResult:
        frame = self.tables[f"{file}.parquet"]
        if "swapped" in frame:
            return self._comparison(frame)
        if {"duration", "rate", "upper"} <= set(frame):
            return self._band(frame)
        count = len(frame)
        if "survivors" in frame:
            frame = frame[frame["age"] % 10 == 0]
        if "parameter" in frame and len(frame) > MOST_ROWS:
            effect = frame.filter(like="_change").abs().max(axis=1)
            frame = frame.loc[effect.sort_values(ascending=False, kind="stable").index]
        columns = [name for name in frame if frame[name].notna().any() or name in ("actual_to_expected", "end_age")]
        return {
            "columns": [
                (self.words.heading(name), name in HEADINGS and HEADINGS[name].style != "text") for name in columns
            ],
            "rows": [
                list(map(self.words.cell, columns, row)) for row in frame[columns][:MOST_ROWS].itertuples(index=False)
            ],
            "count": count,
        }

    def _band(self, frame: pd.DataFrame) -> _ShownResult:
        """Per mille, at every tenth age of each sex's last curve."""
        words, rows = self.words, []
        for curve, cells in last_curves(split_curves(frame)).items():
            for age, row in cells[cells.index % 10 == 0].iterrows():
                rows.append(
                    [
                        words(curve.sex),
                        str(age),
                        *(words.number(1000 * row[name], 3) for name in ("rate", "lower", "upper")),
                    ]
                )
        headings = ("Sex", "Age", "Rate per mille", "Lower limit", "Upper limit")
        return {
            "columns": [(words(each), number > 1) for number, each in enumerate(headings)],
            "rows": rows,
            "count": len(frame),
        }

    def _comparison(self, frame: pd.DataFrame) -> _ShownResult:
        """A row for each contract: the old premium, what each swap does to it, and the new premium."""
        words, swaps = self.words, list(frame["swapped"].unique())
        headings = [
            "Premium, old",
            *(name.replace("_", " ") for name in swaps[1:-1]),
            "Change in premium",
            "Premium, new",
        ]
        rows = []
        for start in range(0, len(frame), len(swaps)):
            own = frame[start : start + len(swaps)]
            old, new = (words.cell("premium", own["premium"].iloc[end]) for end in (0, -1))
            changes = map(words.percent, own["premium_change"][1:])
            rows.append([*(words.cell(name, own[name].iloc[0]) for name in CONTRACT), old, *changes, new])
        columns = [(words.heading(name), False) for name in CONTRACT] + [(words(each), True) for each in headings]
        return {"columns": columns, "rows": rows[:MOST_ROWS], "count": len(rows)}


def _kind_of(result: ResultRecord) -> type[Result]:
    return RESULTS[result["parameters"]["kind"]]


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items() if key not in ("knots", "details")}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value


@cache
def templates() -> Environment:
    folder = Path(__file__).parent / "templates"
    return Environment(
        loader=FileSystemLoader(folder),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@dataclass
class DraftState:
    """What a draft's report says that a release's does not."""

    errors: dict[str, str] = field(default_factory=dict)
    """By source, table or result: why it could not be derived."""
    is_complete: bool = True
    """False while checks and analyses are still running."""
    has_checks: bool = True
    changes: dict[str, str] = field(default_factory=dict)
    comparison: Comparison | None = None
    upstream: list[str] = field(default_factory=list)
    """What would stop a run in a study that this one reads."""


def render_report(
    lineage: Lineage,
    checks: list[CheckEntry],
    tables: dict[str, pd.DataFrame],
    charts: dict[str, dict[str, str]],
    previous: Lineage | None = None,
    draft: DraftState | None = None,
) -> str:
    """`charts` are images in base 64, by owner and name. `previous` is the lineage of the release before."""
    words = Words(lineage["language"])
    is_whole = not draft or (draft.is_complete and not draft.errors)
    changes = declared_changes(previous, lineage if is_whole else _filled_from(previous, lineage)) if previous else None
    content = {"lineage": lineage, "checks": checks, "charts": charts, "changes": changes, "draft": draft}
    helpers = {"w": words, "data_uri": data_uri, "movement_tables": movement_tables, "write": _Writer(words, tables)}
    titles = {"step_titles": STEP_TITLES, "result_titles": RESULT_TITLES}
    return templates().get_template("report.html").render(content | helpers | titles, findings=findings(checks, words))


def _filled_from(previous: Lineage, lineage: Lineage) -> Lineage:
    """What an unfinished draft lacks so far must not show as removed."""
    return {
        **lineage,
        "sources": previous["sources"] | lineage["sources"],
        "tables": previous["tables"] | lineage["tables"],
        "results": previous.get("results", {}) | lineage["results"],
    }
