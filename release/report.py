"""report.html: a release as a short paper, in one file. The text is in `templates/`."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.curves import Curve, split_curves
from tafelwerk.recipe.valuation.grids import CONTRACT
from tafelwerk.release.plots import data_uri
from tafelwerk.release.words import Words

MOST_ROWS = 40
_ORDERS = ("second_order", "first_order")
_SHOWN_ELSEWHERE = ("reason", "title", "kind", "fit_tests", "roughness", "years_assumed", "factor_by_year")

STEP_TITLES = {
    "start_from": "Starting rates",
    "whittaker_henderson": "Whittaker-Henderson graduation",
    "gompertz": "Extrapolation by Gompertz's law",
    "logistic": "Logistic tail",
    "splice": "Ages taken from another table",
    "interpolate": "Interpolation",
    "continue": "Constant continuation",
    "blend": "Linear blending",
    "order_durations": "Crossing durations resolved",
    "ultimate": "Earlier ultimate duration",
    "trim": "Ages limited",
    "derive_sex": "One sex from the other",
    "age_factor": "Factor by age",
    "calibrate": "Scaling to A/E = 100 %",
    "risk_group": "Risk group",
    "late_claims": "Late claims",
    "generation": "Trend by year of birth",
    "selection": "Selection factors",
    "mix": "Mix of the sexes",
    "prudent_sex": "The prudent sex",
    "scale": "Scaling",
    "shift_ages": "Ages shifted",
    "close": "Closing age",
    "monotonise": "Made monotone",
    "override": "Cells set by judgement",
    "loading": "Loading",
    "round": "Rounding",
}
RESULT_TITLES = {
    "grid": "Present values and premiums",
    "comparison": "Comparison of two bases",
    "top_up": "Top-up test",
    "top_up_factors": "Top-up factors",
    "reactivation_deduction": "Deduction for the simplified formula",
    "unisex_control": "Unisex control calculation",
    "actual_to_expected": "Actual against expected events",
    "safety_level": "Safety level on other portfolios",
    "sensitivity": "Sensitivity to the parameters",
}


class _Writer:
    """What the templates need beyond the lineage."""

    def __init__(self, words: Words, tables: dict[str, pd.DataFrame]) -> None:
        self.words, self.tables = words, tables

    def curve(self, use: dict[str, Any]) -> str:
        parts = [self.words(use["sex"])]
        parts += [self.words("duration {duration}", duration=use["duration"])] if use["duration"] else []
        return ", ".join(parts + ([self.words("born {year}", year=use["birth_year"])] if use["birth_year"] else []))

    def value(self, value: Any, key: str = "") -> str:
        """Parameters keep the study's own keys, so that a reader can find them there."""
        separator = "; " if self.words.language == "de" else ", "
        if isinstance(value, dict):
            shown = {
                name: item
                for name, item in value.items()
                if item not in (None, [], {}) and name not in _SHOWN_ELSEWHERE
            }
            text = separator.join(f"{name}: {self.value(item, str(name))}" for name, item in shown.items())
            return f"({text})" if key else text
        if isinstance(value, list):
            if (
                len(value) == 2
                and all(type(each) is int for each in value)
                and not key.endswith(("_ages", "elapsed", "descending"))
            ):
                return f"{value[0]}–{value[1]}"
            return f"[{separator.join(self.value(each, '-') for each in value[:12])}{' …' * (len(value) > 12)}]"
        if type(value) is float or (type(value) is int and value > 9999):
            return self.words.number(value, significant=11)
        return json.dumps(value) if value is None or isinstance(value, bool) else str(value)

    def fitted(self, step: dict[str, Any]) -> list[tuple[str, str]]:
        """What was fitted, once where all curves agree."""
        rounded = [(self.curve(use), self.value(_rounded(use["fitted"]))) for use in step.get("curves", ())]
        distinct = {text: name for name, text in reversed(rounded) if text}
        if len(distinct) == 1 and len({text for _, text in rounded}) == 1:
            return [("", next(iter(distinct)))]
        return [(name, text) for name, text in rounded if distinct.get(text) == name]

    def loadings(self, step: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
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
        return self._rates(table)["origin"].value_counts().to_dict()

    def _rates(self, table: str) -> pd.DataFrame:
        rates = self.tables["rates.parquet"]
        return rates[rates["table_name"] == table]

    def excerpt(self, table: str) -> tuple[list[str], list[list[str]]]:
        """Rates per mille at every tenth age, for the first and last curve of each sex."""
        curves = split_curves(self._rates(table))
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
        headings = [f"{self.curve(curve._asdict())}, {self.words(order.replace('_', ' '))}" for curve, order in columns]
        return headings, [
            [str(age), *(self.words.number(1000 * rate, 3) for rate in row)] for age, *row in grid.itertuples()
        ]

    def files(self, prefix: str) -> list[str]:
        return [name for name in self.tables if name.startswith(prefix)]

    def result(self, file: str) -> dict[str, Any]:
        frame = self.tables[f"{file}.parquet"]
        if "swapped" in frame:
            return self._comparison(frame)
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
            "count": len(frame),
        }

    def _comparison(self, frame: pd.DataFrame) -> dict[str, Any]:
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


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items() if key != "knots"}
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


def render_report(
    lineage: dict[str, Any],
    checks: list[dict[str, Any]],
    tables: dict[str, pd.DataFrame],
    charts: dict[str, dict[str, str]],
) -> str:
    """`charts` are images in base 64, by owner and name."""
    words = Words(lineage["language"])
    return (
        templates()
        .get_template("report.html")
        .render(
            lineage=lineage,
            checks=checks,
            charts=charts,
            w=words,
            data_uri=data_uri,
            write=_Writer(words, tables),
            step_titles=STEP_TITLES,
            result_titles=RESULT_TITLES,
        )
    )
