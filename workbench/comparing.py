"""Alternatives for one parameter, side by side: their curves, fit, roughness and a premium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.actuarial.goodness import roughness
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.curves import Curves, matching_curve
from tafelwerk.recipe.errors import StudyError, TafelwerkError
from tafelwerk.recipe.records import StepRecord
from tafelwerk.recipe.scope import late_claims_in, rates_for
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts
from tafelwerk.release.changes import spelt
from tafelwerk.report.charts import Layer, curves_chart, last_curves, ratio_chart
from tafelwerk.report.comparison import ComparedRow, Comparison, Generation, ModelContract
from tafelwerk.report.plots import GREY, PALETTE
from tafelwerk.report.svg import drawn
from tafelwerk.report.words import Words
from tafelwerk.workbench.bench import Attempt

_PRODUCT_OF_ROLE = {"mortality": "term", "annuitant_mortality": "deferred_annuity"}
_INTEREST = 0.01


@dataclass
class _Alternative:
    row: ComparedRow
    curves: Curves | None = None
    raw: Curves | None = None
    contract: ModelContract | None = None


def compare(
    key: str, values: Sequence[Any], attempt_with: Callable[[Any], Attempt], base: Attempt
) -> tuple[Comparison, dict[str, str]]:
    """The section of the report, and its charts."""
    if not 2 <= len(values) <= len(PALETTE):
        raise StudyError(f"--compare {key}: give 2 to {len(PALETTE)} values, with commas between them")
    tables, words = base.plan.study.tables, base.plan.words
    table = next((part for part in key.split(".")[:2] if part in tables), next(iter(tables)))
    alternatives: list[_Alternative] = []
    for value in values:
        contract = next((each.contract for each in alternatives if each.contract), None)
        alternatives.append(own := _Alternative(_empty_row(spelt(value))))
        try:
            _measure(own, attempt_with(value), table, contract)
        except TafelwerkError as error:
            own.row["remark"] = str(error).splitlines()[-1]
    first = next((each.row["premium"] for each in alternatives if each.row["premium"]), None)
    rows = [each.row for each in alternatives]
    for row in rows:
        row["premium_change"] = first and row["premium"] and row["premium"] / first - 1
    contract = next((each.contract for each in alternatives if each.contract), None)
    return {"key": key, "table": table, "rows": rows, "contract": contract}, _charts(alternatives, words)


def _empty_row(value: str) -> ComparedRow:
    return {
        "value": value,
        "actual_to_expected": None,
        "chi_square": None,
        "effective_parameters": None,
        "roughness": None,
        "premium": None,
        "premium_change": None,
        "remark": "",
    }


def _measure(alternative: _Alternative, attempt: Attempt, table: str, contract: ModelContract | None) -> None:
    plan, store = attempt.plan, attempt.evaluator.store
    attempt.derive_tables()
    stage = plan.provider(Need(table))
    assert isinstance(stage, TableStage)
    if stage not in attempt.evaluator.done:
        attempt.evaluator.raise_first_error()
    alternative.curves = curves = stage.curves(store, Need(table))
    steps = stage.steps_so_far(store)
    fitted = [use["fitted"] for step in steps for use in step.get("curves", ())]
    alternative.row["effective_parameters"] = sum(each.get("effective_parameters", 0) for each in fitted) or None
    if raw := stage.raw():
        alternative.raw = raw.curves(store, Need(table))
        _note_fit(alternative.row, curves, alternative.raw, steps)
    if not all(frame["rate"].between(0, 1).all() for frame in curves.values()):
        raise StudyError("some rates are not between 0 and 1")
    attempt.evaluator.raise_first_error()
    tables, product = _basis_with(attempt, table)
    alternative.contract = contract or _model_contract(tables, product)
    alternative.row["premium"] = value_contracts(tables, pd.DataFrame([alternative.contract]).assign(elapsed=0))[
        "premium"
    ].item()


def _note_fit(row: ComparedRow, curves: Curves, experience: Curves, steps: list[StepRecord]) -> None:
    actual = expected = chi_square = 0.0
    rough = []
    for curve, cells in experience.items():
        if curve not in curves:
            continue
        rates = matching_curve(curves, curve, "the table")["rate"]
        cells = cells[cells.index.isin(rates.index) & (cells["exposure"] > 0)]
        rate = rates_for(cells, cells.index.to_numpy(), rates, "the table") / late_claims_in(steps, curve)
        cells, rate = cells[rate > 0], rate[rate > 0]
        actual, expected = actual + cells["events"].sum(), expected + (cells["exposure"] * rate).sum()
        chi_square += ((cells["rate"] - rate) ** 2 * cells["lives"] / (rate * (1 - rate))).sum(skipna=False)
        rough.append(roughness(rate))
    if expected:
        row |= {"actual_to_expected": actual / expected, "chi_square": chi_square, "roughness": float(np.mean(rough))}


def _basis_with(attempt: Attempt, table: str) -> tuple[Tables, str]:
    """The study's first basis that uses the table, with a product that does; or else term cover on the table alone."""
    plan = attempt.plan
    for name in plan.study.bases:
        for role in plan.bases.roles_of(name, table):
            product = _PRODUCT_OF_ROLE.get(role, "care" if role.startswith("care") else "disability")
            return plan.bases.tables(attempt.evaluator.store, name), product
    need = Need(plan.study.best_order(table))
    return Tables(
        table, Basis(mortality=table), {"mortality": plan.provider(need).curves(attempt.evaluator.store, need)}
    ), "term"


def _model_contract(tables: Tables, product: str) -> ModelContract:
    """From 35 to 65, as far as the tables reach."""
    curves = [(curve, frame) for own in tables.roles.values() for curve, frame in own.items()]
    youngest = max(frame.index[0] for curve, frame in curves if (curve.duration or 1) == 1)
    oldest = min(frame.index[-1] for _, frame in curves)
    entry = max(min(35, oldest - 10), youngest)
    born = next((curve.birth_year for curve, _ in curves if curve.birth_year), None)
    generation: Generation = {"birth_year": born} if born else {}
    return {
        "product": product,
        "sex": curves[0][0].sex,
        "entry_age": int(entry),
        "end_age": int(min(max(65, entry + 10), oldest)),
        **generation,
        "benefit": 1000.0,
        "interest": _INTEREST,
    }


def _charts(alternatives: list[_Alternative], words: Words) -> dict[str, str]:
    shown = [
        (each.row["value"], each.curves, colour)
        for each, colour in zip(alternatives, PALETTE, strict=False)
        if each.curves
    ]
    if not shown:
        return {}
    raw = [Layer(words("raw"), last_curves(each.raw), "points", colour=GREY) for each in alternatives if each.raw][:1]
    layers = [Layer(label, last_curves(curves), colour=colour) for label, curves, colour in shown]
    ratios = ratio_chart(
        {label: (curves, shown[0][1]) for label, curves, _ in shown}, "This alternative / the first", words
    )
    colours: dict[str | None, str] = {label: colour for label, _, colour in shown}
    panels = [
        replace(panel, series=[replace(each, colour=colours[each.label]) for each in panel.series])
        for panel in ratios.panels
    ]
    return drawn({"rates": curves_chart([*raw, *layers], words), "ratios": replace(ratios, panels=panels)})
