"""What happens to a table's meaning around each step, so that no step needs rules about another."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.meaning import Meaning, Meanings
from tafelwerk.recipe.meeting import THE_EXPERIENCE, THE_TABLE, disagreements, quoted
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.scope import rows_by_curve
from tafelwerk.recipe.steps import STEPS
from tafelwerk.recipe.steps.base import Context, Inputs, Outcome, Step

_SUMS = ["exposure", "central_exposure", "events"]


def with_its_experience_named(inputs: Inputs) -> Inputs:
    """For a program that makes its own inputs, and says nothing of their meaning."""
    if inputs.experience is None or inputs.observed.fitted_to:
        return inputs
    observed = replace(inputs.observed, fitted_to="experience")
    is_raw = all("events" in frame for frame in inputs.start.values())
    return replace(inputs, observed=observed, meanings=Meanings.alike(observed) if is_raw else inputs.meanings)


def of_the_table_s_years(inputs: Inputs) -> Curves | None:
    """The experience. Where a curve stands for one of its years, only that year can be set against it."""
    if inputs.experience is None or inputs.by_year is None:
        return inputs.experience
    experience = dict(inputs.experience)
    for curve, rows in rows_by_curve(inputs.by_year).items():
        meaning = inputs.meanings.of(curve)
        if meaning.period and meaning.is_one_year_of(inputs.observed):
            cells = inputs.by_year.iloc[rows]
            sums = cells[cells["year"] == meaning.period[0]].groupby("age")[_SUMS].sum()
            own = experience[curve].assign(**sums.reindex(experience[curve].index, fill_value=0.0))
            rate = own["events"] / own["exposure"].where(own["exposure"] > 0)
            experience[curve] = own.assign(lives=own["exposure"], event_count=own["events"], rate=rate)
    return experience


def meet(step: Step, context: Context) -> Iterator[Message]:
    """Hold the curve against all that the step reads."""
    inputs, meaning = context.inputs, context.meaning
    if step.reads_events():
        if any(curve.birth_year for curve in context.before):
            raise StudyError("the events are not those of one birth year; put this step before the trend")
        yield from disagreements(meaning, THE_TABLE, inputs.observed, THE_EXPERIENCE)
        if context.curve.duration and inputs.scope.pools_early_durations and step.fits_level():
            yield Message(
                "the experience adds up all policy years, and is set against the table's last duration; "
                "give it `durations:`"
            )
    if step.starts_afresh():
        for name in (each["step"] for each in inputs.earlier_steps):
            if name in STEPS and not (STEPS[name].gives_shape or STEPS[name].follows_the_events):
                yield Message(
                    "it starts from the events, which would undo `{earlier}`; put that step after it", earlier=name
                )
    for need in step.needs():
        if need.what == "rates":
            other = inputs.meanings_of(need).of(context.curve)
            yield from disagreements(other, quoted(need.name), meaning, THE_TABLE, not step.reads_other_events)


def meaning_after(step: Step, context: Context, outcome: Outcome, curve: pd.DataFrame) -> Meaning:
    """`curve` is what the step has made of it."""
    meaning, observed = outcome.meaning or context.meaning, context.inputs.observed
    if step.fits_level():
        meaning = replace(
            meaning,
            event=observed.event or meaning.event,
            age=observed.age,
            period=meaning.period if meaning.is_one_year_of(observed) else observed.period,
            late_claims=True if context.late_claims() != 1 else observed.late_claims,
            fitted_to=observed.fitted_to,
            mean_year=observed.mean_year,
            safe_side=None,
        )
    is_as_read = len(curve) > 0 and curve.index[-1] == meaning.open_age and curve["origin"].iloc[-1] == "input"
    return meaning if is_as_read or meaning.open_age is None else replace(meaning, open_age=None)
