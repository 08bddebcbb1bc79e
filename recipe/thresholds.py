"""The limits that checks apply. A study sets them under `checks:`, for all tables or for one."""

from typing import Annotated

from pydantic import Field

from tafelwerk.recipe.model import Age, Model, Number, Positive, Whole

Tolerance = Annotated[Number, Field(ge=0)]
Count = Annotated[Whole, Field(ge=0)]


class Thresholds(Model):
    missing_ages: Count = 0
    """Ages per curve that a cells file may leave out inside the experience's range."""
    unmatched_filter_values: Count = 0
    """Filter values that may be absent from the data."""
    silent_delivery_events: Positive = 15
    """A company with no event fails where the pool's rates let it expect more than this many."""
    empty_deliveries: Count | None = None
    """Deliveries that may add no exposure. Unless it is set, any such delivery gives a warning."""
    delivery_spread: Annotated[Number, Field(gt=1)] | None = None
    """By what factor a delivery's rates may differ from the others', beyond chance. Unless it is set, 2 warns."""
    actual_to_expected: Tolerance = 0.1
    """How far A/E of a graduation may lie from 1 in a ten-year band, beyond chance."""
    actual_to_expected_errors: Tolerance = 4
    """The standard errors that count as chance."""
    fit_level: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    """The level of each fit test, for all of a graduation's curves together."""
    roughness: Tolerance = 1 / 4**3
    """The mean of |Δ³q| / q that still counts as smooth."""
    earliest_entry_age: Age = 0
    """Duration d is possible from this age + d − 1."""
    jump: Tolerance = 0.25
    """How far the move at a join may exceed the moves on either side."""
    tail_spread: Tolerance = 0.1
    """How far apart, relatively, equally good logistic fits may end without a warning."""
    tail_error: Positive | None = None
    """The largest standard error of a fitted tail's logarithm. Unless it is set, more than 0.5 warns."""
    min_amount_events: Count = 3
    """No figure by amount is published that rests on fewer events or lives."""
    disagreements: Count | None = None
    """How often rates may meet others of another age, event, year or safe side. Unless it is set, each time warns."""
