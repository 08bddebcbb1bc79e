"""The yearly refresh of a study, and how far a new release may drift from the one before."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from tafelwerk.recipe.model import Model, TimeZone, Whole, problem
from tafelwerk.recipe.thresholds import Count, Tolerance


def _cron(text: str) -> str:

    from cronsim import CronSim, CronSimError

    try:
        if len(text.split()) != 5:
            raise CronSimError("five fields are needed")
        next(CronSim(text, datetime(2000, 1, 1)))
    except (CronSimError, StopIteration) as error:
        raise problem(f"'{text}' is not a cron schedule ({error}); '0 6 1 3 *' is 1 March at 6:00") from None
    return text


class Refresh(Model):
    cron: Annotated[str, AfterValidator(_cron)] = "0 6 1 3 *"
    """When the schedule ticks: 0 6 1 3 * is 1 March at 6:00."""
    timezone: TimeZone = "Europe/Berlin"
    """A time zone, such as Europe/Berlin."""
    settle_seconds: Annotated[Whole, Field(ge=1, le=86_400)] = 120
    """How long the files must stay unchanged before a delivery counts as complete."""
    fresh_days: Annotated[Whole, Field(ge=2)] = 400
    """The age in days at which a release is overdue."""
    paused: bool = False
    """The schedule and the sensor start switched off."""


class Drift(Model):
    """Past these limits a release is held until someone accepts it."""

    rates: Tolerance = 0.1
    """Relative change of any published rate."""
    exposure: Tolerance = 0.25
    """Relative change of any company's exposure."""
    missing_companies: Count = 0
    """Companies that may stop delivering."""
