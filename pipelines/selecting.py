"""Which assets of a study's job a run from the command line selects: all that are not up to date."""

from collections.abc import Sequence
from contextlib import suppress

import dagster as dg

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.session import Session
from tafelwerk.assets.stage import Stage
from tafelwerk.pipelines.factory import CodeVersions, asset_key
from tafelwerk.pipelines.jobs import job_stages
from tafelwerk.pipelines.metadata import DATA_VERSION
from tafelwerk.pipelines.years import partition_of
from tafelwerk.recipe.errors import TafelwerkError


class _History:
    """What Dagster last did with each asset."""

    def __init__(self, instance: dg.DagsterInstance, stages: Sequence[Stage]) -> None:
        records = instance.get_asset_records(list(map(asset_key, stages)))
        self._entries = {each.asset_entry.asset_key: each.asset_entry for each in records}

    def was_left_unfinished(self, stage: Stage) -> bool:
        """The last run that was to materialise it did not, so the UI shows it as failed."""
        entry = self._entries.get(asset_key(stage))
        if entry is None or not entry.last_run_id:
            return False
        return entry.last_materialization is None or entry.last_materialization.run_id != entry.last_run_id

    def shows(self, stage: Stage, fingerprint: str) -> bool:
        entry = self._entries.get(asset_key(stage))
        last = entry.last_materialization.asset_materialization if entry and entry.last_materialization else None
        return (
            last is not None
            and (last.tags or {}).get(DATA_VERSION) == fingerprint
            and last.partition == partition_of(stage.study_year.year, bool(stage.study.refresh))
            and not self.was_left_unfinished(stage)
        )


def stages_to_materialise(plan: Plan, session: Session, instance: dg.DagsterInstance) -> list[Stage]:
    """A study upstream takes part if it has no current release, or shows as failed. The release always runs."""
    history, fingerprints = _History(instance, job_stages(plan)), CodeVersions()
    without_release = {each.study.name for each in plan.with_upstream(only_missing=True)}

    def is_up_to_date(stage: Stage) -> bool:
        with suppress(TafelwerkError):  # the stage's step will report it
            return history.shows(stage, fingerprints[stage]) and session.has_current(stage, fingerprints[stage])
        return False

    selected: dict[str, Stage] = {}
    for each in plan.with_upstream():
        if each.study.name in without_release or any(map(history.was_left_unfinished, each.stages)):
            for stage in each.stages:
                follows = any(earlier.key in selected for earlier in stage.upstream)
                if stage is each.release or follows or not is_up_to_date(stage):
                    selected[stage.key] = stage
    return list(selected.values())
