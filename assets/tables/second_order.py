"""The stages that apply a table's second-order steps: graduated, extrapolated, second_order."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tafelwerk.assets.stage import Built, CurrentRun, Providers, Stage, StudyYear
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import fit
from tafelwerk.assets.suites import tables as suite
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.tables.own_checks import own_checks
from tafelwerk.assets.tables.own_plots import charts_of
from tafelwerk.assets.tables.raw import Raw
from tafelwerk.assets.tables.table_stage import TableStage
from tafelwerk.recipe.curves import Curves, split_curves
from tafelwerk.recipe.steps.base import Applied, Inputs, Need, Phase
from tafelwerk.recipe.steps.projecting import fitted_trends
from tafelwerk.recipe.tables.derivation import Derivation
from tafelwerk.recipe.tables.experience import starting_state
from tafelwerk.recipe.tables.orders import round_second_order
from tafelwerk.report.charts import Layer, curves_chart, heat_map
from tafelwerk.report.plots import GREY, PALETTE, Chart

_DESCRIPTIONS = {
    "graduated": "The rates after graduation (Ausgleich).",
    "extrapolated": "The rates carried to the youngest and oldest ages.",
    "second_order": "Best-estimate rates (2. Ordnung), rounded for publication.",
}
_Shown = Callable[[Curves, str], Curves]
"""Takes out of one column what a plot must not show."""


def _last_fits(rates: suite.Rates) -> Curves:
    if rates.fits is None:
        return {}
    return split_curves(rates.fits.drop_duplicates(["sex", "age", "duration"], keep="last"))


class Stepped(TableStage):
    def __init__(
        self,
        study_year: StudyYear,
        owner: str,
        phase: Phase,
        earlier: Sequence[Stage],
        raw: Raw | None,
        provide: Providers,
    ) -> None:
        self.description, self.steps = _DESCRIPTIONS[phase], study_year.study.tables[owner].phases()[phase]
        self.is_first = not any(isinstance(stage, Stepped) for stage in earlier)
        super().__init__(study_year, owner, phase, earlier, raw, provide)

    def needs(self) -> Iterable[Need]:
        start = [Need(self.declaration.start_from)] if self.is_first and self.declaration.start_from else []
        return start + [need for step in self.steps for need in step.needs()]

    def uses_experience(self) -> bool:
        return any(step.uses_experience() for step in self.steps)

    def declared(self) -> Any:
        limits = (
            {"actual_to_expected", "actual_to_expected_errors", "fit_level", "roughness"}
            if self.name == "graduated"
            else set()
        )
        return (
            self.declaration.start_from,
            [step.dump() for step in self.steps],
            self.thresholds.model_dump(include={*limits, "disagreements"}),
        )

    def checks(self) -> Sequence[Check]:
        checks = [suite.schema, suite.rates_within_bounds, *([self.agreement()] if self.steps else [])]
        if self.name != "graduated":
            return checks
        raw = self.raw()
        graduates_experience = any(step.phase == "graduated" and step.uses_experience() for step in self.steps)
        on_counts = raw and graduates_experience and raw.experience.common.weighting == "count"
        return [*checks, fit.actual_to_expected, *(fit.ON_COUNTS if on_counts else ()), fit.third_differences]

    def build(self, run: CurrentRun, store: Store) -> Built:
        inputs = replace(self.inputs(store), say=run.say)
        before = starting_state(inputs.start) if self.is_first else self.earlier[-1].curves(store, Need(self.owner))
        derivation = Derivation(before, len(self.steps_before(store)))
        if self.is_first and self.declaration.start_from:
            derivation.note("start_from", before, {"parameters": {"name": self.declaration.start_from}})
        derivation.apply(self.steps, inputs)
        subject = self.save(store, self.finish(derivation), derivation, inputs)
        raw = self.raw()
        shown = partial(raw.shown, store) if raw else lambda curves, column: curves
        return Built(
            subject,
            self.record_of(derivation),
            lambda: self.charts(subject, before, inputs, shown),
            {"has_fits": subject.fits is not None},
        )

    def finish(self, derivation: Derivation) -> Curves:
        return derivation.table

    def own_charts(self, rates: suite.Rates, before: Curves, shown: _Shown) -> dict[str, Chart]:
        """Those that the steps describe."""
        charts: dict[str, Chart] = {}
        start = shown(before, "rate") if self.is_first and not self.declaration.start_from else before
        applied = Applied(start, rates.curves, _last_fits(rates), rates.steps)
        for model in dict.fromkeys(step.model for step in self.steps):
            for name, plot in model.plots(applied).items():
                charts |= charts_of(name, plot, self.words)
        return charts

    def charts(self, rates: suite.Rates, before: Curves, inputs: Inputs, shown: _Shown) -> dict[str, Chart]:
        words = self.words
        own = self.own_charts(rates, before, shown)
        if any(step.model.gives_trend for step in self.steps):
            return own  # one table for each year of birth cannot be set against the rates before it
        if rates.fits is None:
            layers = [
                Layer(words("extrapolated"), rates.curves, "dashed", colour=PALETTE[1]),
                Layer(words("before"), shown(before, "rate") if self.is_first else before, colour=PALETTE[0]),
            ]
            return {"extrapolation": curves_chart(layers, words)} | own
        fits = _last_fits(rates)
        band = None if any(curve.duration for curve in fits) else ("lower", "upper")
        layers = [
            Layer(words("raw"), shown(fits, "observed"), "points", "observed", GREY),
            Layer(words("graduated"), fits, column="graduated", colour=PALETTE[0], interval=band),
        ]
        charts = {"graduation": curves_chart(layers, words)} | own
        if rates.fits["residual"].notna().any():
            residuals = [Layer("", shown(fits, "residual"), "points", "residual")]
            charts["residuals"] = curves_chart(residuals, words, "Standardised residual", False, (-2, 0, 2))
        return charts


class SecondOrder(Stepped):
    def __init__(
        self, study_year: StudyYear, owner: str, earlier: Sequence[Stage], raw: Raw | None, provide: Providers
    ) -> None:
        super().__init__(study_year, owner, "second_order", earlier, raw, provide)

    def needs(self) -> Iterable[Need]:
        return [*super().needs(), *self.final_needs("second")]

    def declared(self) -> Any:
        compared = self.final_declared("second")
        return (
            super().declared(),
            self.declaration.decimals,
            compared,
            self.thresholds.model_dump(include={"jump", "tail_spread", "tail_error"}),
        )

    def checks(self) -> Sequence[Check]:
        steps, stops = self.declaration.second_order, self.thresholds.tail_error is not None
        own = own_checks((check for step in steps for check in step.checks()), lambda rates: rates.frame)
        own = [each.but(blocking=stops) if each is suite.tail_supported else each for each in own]
        return [*super().checks(), *([suite.joins] if steps else []), *own, *self.final_checks("second")]

    def curves(self, store: Store, need: Need) -> Curves:
        return fitted_trends(self.steps_so_far(store)) if need.what == "trend" else super().curves(store, need)

    def finish(self, derivation: Derivation) -> Curves:
        return round_second_order(derivation, self.declaration)

    def charts(self, rates: suite.Rates, before: Curves, inputs: Inputs, shown: _Shown) -> dict[str, Chart]:
        words = self.words
        charts = {"second_order": curves_chart([Layer(words("second order"), rates.curves)], words)}
        has_second_axis = len({curve.rank()[1:] for curve in rates.curves}) > 2
        charts |= self.own_charts(rates, before, shown) | self.comparison(rates.curves, inputs)
        return charts | ({"heat_map": heat_map(rates.curves, words)} if has_second_axis else {})
