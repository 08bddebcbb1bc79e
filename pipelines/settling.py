"""A scheduled run waits for deliveries that are still being copied, as the sensor does."""

import time
from collections.abc import Callable

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.stage import StudyYear
from tafelwerk.recipe.refresh import Refresh
from tafelwerk.workbench.watching import input_paths, stamps

SETTLE_TAG = "tafelwerk/waits_for_deliveries"


def wait_until_settled(study_year: StudyYear, say: Callable[[str], None]) -> None:
    """Until no input has changed for the study's `settle_seconds`."""
    plan = Plan(study_year.file, study_year.workspace, study_year.year)
    settle_seconds = (plan.study.refresh or Refresh()).settle_seconds
    before = None
    while (now := stamps(input_paths([plan]))) != before:
        changed = {path: max(written, replaced) / 1e9 for path, _, written, replaced in now}
        # A file server's clock may be ahead of this one, so no single wait is longer than the settling time.
        remaining = min(max(changed.values(), default=0) + settle_seconds - time.time(), settle_seconds)
        if remaining <= 0:
            return
        say(
            f"{max(changed, key=changed.__getitem__).name} has just changed; waiting {remaining:.0f} s for it to settle"
        )
        time.sleep(remaining)
        before = now
