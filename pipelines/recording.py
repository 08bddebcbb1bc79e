"""A Dagster run whose assets wait for the outcomes of a run from the command line."""

import warnings
from collections.abc import Iterator
from functools import partial

import dagster as dg

from tafelwerk.assets.materialising import YEARS, asset_of, is_on_record, job_of, year_tags
from tafelwerk.assets.outline import Course, News, Outcome
from tafelwerk.pipelines.dead_runs import fail_dead_runs
from tafelwerk.pipelines.instance import (
    event_log_kept_open,
    materialisations_fetched_once,
    open_instance,
    runs_on_the_timeline,
)
from tafelwerk.recipe.errors import DataError

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def record(course: Course, told: Iterator[News]) -> None:
    heard: dict[str, Outcome | str] = {}

    def outcome_of(key: str, context: dg.AssetExecutionContext) -> Outcome:
        while key not in heard and (news := next(told, None)):
            heard[news[0]] = news[1]
        found = heard.pop(key, "the run was interrupted")
        if isinstance(found, str):
            raise DataError(found)
        return found

    outlines, workspace = course.outlines, course.workspace
    by_year = any(each.has_refresh for each in outlines) and YEARS.has_partition_key(str(course.year))
    year = str(course.year) if by_year else None
    with (
        warnings.catch_warnings(action="ignore"),
        open_instance(workspace) as instance,
        event_log_kept_open(instance),
        materialisations_fetched_once(instance),
        runs_on_the_timeline(instance, workspace),
    ):
        fail_dead_runs(instance, workspace)
        assets = [asset_of(each, partial(outcome_of, each.key), by_year, -place) for place, each in enumerate(outlines)]
        job = job_of(outlines[-1].study, assets, course.run_id, _known(course, instance, year))
        tags = year_tags(course.year)
        job.execute_in_process(_QUIET, instance, year, tags=tags, run_id=course.run_id, raise_on_error=False)


def _known(course: Course, instance: dg.DagsterInstance, year: str | None) -> set[str]:
    """The stages that Dagster would only put on record once more."""
    known: set[str] = set()
    for each in course.outlines:
        own_upstream = {key for key in each.upstream if key.startswith(f"{each.study}/")}
        partition = year if each.has_refresh else None
        if (
            each.key in course.stored
            and own_upstream <= known
            and is_on_record(instance, each.key, each.fingerprint, partition)
        ):
            known.add(each.key)
    return known
