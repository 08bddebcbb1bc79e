"""One step of a Dagster run: it materialises a stage, and tells Dagster what came of it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import dagster as dg

from tafelwerk.assets.publishing.release import Release
from tafelwerk.assets.session import failures
from tafelwerk.assets.stage import Stage
from tafelwerk.assets.store import Details
from tafelwerk.pipelines import release_view
from tafelwerk.pipelines.metadata import DATA_VERSION, Metadata, check_result, key_of, picture, table_metadata
from tafelwerk.pipelines.run import STUDY_TAG, Run, Standing, standing_of
from tafelwerk.pipelines.settling import SETTLE_TAG, wait_until_settled
from tafelwerk.recipe.errors import DataError, TafelwerkError
from tafelwerk.release.journal import RunOutcome

StepEvent = dg.MaterializeResult | dg.AssetCheckResult


@dataclass
class AssetStep:
    context: dg.AssetExecutionContext
    run: Run
    stage: Stage
    partition: str | None

    def events(self) -> Iterator[StepEvent]:
        try:
            with self.run.step(self.stage, self.context):
                result = self._carry_out()
        except TafelwerkError as error:
            yield from self._unchecked(error)
            raise self._stopped("failed", str(error), {}) from None
        if isinstance(result, Standing):
            yield from self._release_events(result)
        else:
            yield from self._table_events(result)

    def _carry_out(self) -> Details | Standing:
        run, stage = self.run, self.stage
        if SETTLE_TAG in self.context.run.tags and stage.study.name not in run.settled:
            wait_until_settled(stage.study_year, run.session.say)
            run.settled.add(stage.study.name)
        if isinstance(stage, Release) and (standing := run.standing_without_building(stage, self._is_only_read())):
            return standing
        details = run.results[stage.key] = run.session.materialise(stage, self._is_on_record)
        return standing_of(details) if isinstance(stage, Release) and not failures(stage, details) else details

    def _is_only_read(self) -> bool:
        return self.context.run.tags.get(STUDY_TAG, self.stage.study.name) != self.stage.study.name

    def _is_on_record(self, earlier: Stage, fingerprint: str) -> bool:
        wanted = dg.AssetRecordsFilter(
            key_of(earlier.key), asset_partitions=[self.partition] if self.partition else None
        )
        records = self.context.instance.fetch_materializations(wanted, limit=1).records
        last = records[0].asset_materialization if records else None
        return last is not None and (last.tags or {}).get(DATA_VERSION) == fingerprint

    def _unchecked(self, error: TafelwerkError) -> Iterator[dg.AssetCheckResult]:
        """Dagster would show these checks as crashed, without the cause."""
        for key in self.context.selected_asset_check_keys:
            yield dg.AssetCheckResult(check_name=key.name, passed=False, description=f"Not carried out. {error}")

    def _table_events(self, details: Details) -> Iterator[StepEvent]:
        """A table that fails its checks is there to be looked at; a release that fails them is not."""
        stage, plots = self.stage, Metadata()
        if isinstance(stage, Release):
            if "drift" in details.charts:
                plots["plot_drift"] = picture("drift", details.charts["drift"])
            yield from release_view.further_checks(stage.study, stage.folder, None)
        else:
            fingerprint = self.run.session.store(stage.study_year).states[stage.id][0]
            yield dg.MaterializeResult(
                metadata=table_metadata(stage, details), data_version=dg.DataVersion(fingerprint)
            )
        for each in details.checks:
            yield check_result(each, None if each.passed else plots)
        if failed := failures(stage, details):
            raise self._stopped("held" if details.is_held else "failed", "\n".join(failed), plots)

    def _release_events(self, standing: Standing) -> Iterator[StepEvent]:
        stage, (outcome, release, details) = self.stage, standing
        assert isinstance(stage, Release)
        said = release_view.in_words(standing)
        metadata = release_view.release_metadata(stage.folder, said, release)
        self._end(outcome, release.version)
        self.context.log.info(said)
        if outcome == "candidate":
            self._observe(stage.key, metadata)
        else:
            table = table_metadata(stage, details) if details else {}
            version = dg.DataVersion(release.lineage["fingerprint"])
            yield dg.MaterializeResult(metadata=metadata | table, data_version=version)
        yield from map(check_result, details.checks) if details else release_view.checks_as_published(release)
        yield from release_view.further_checks(stage.study, stage.folder, release if outcome == "candidate" else None)
        if outcome == "candidate" and self._is_only_read():
            error = DataError(f"the study {stage.study.name} has no current release; approve its candidate first")
            self.run.errors.append(error)
            raise dg.Failure(f"{error}. {said}", allow_retries=False)

    def _stopped(self, outcome: RunOutcome, message: str, plots: Metadata) -> dg.Failure:
        """The asset where it happened says why, and so does the study's release, which the run does not reach."""
        self._end(outcome, message)
        stage, said = self.stage, f"{outcome.capitalize()}: {message}"
        if not isinstance(stage, Release):
            self._observe(stage.key, {"outcome": dg.MetadataValue.text(said)})
        with suppress(TafelwerkError):  # the releases themselves may be what is damaged
            metadata = release_view.release_metadata(stage.study_year.workspace.releases(stage.study.name), said)
            self._observe(f"{stage.study.name}/release", metadata | plots)
        return dg.Failure(message, plots, allow_retries=False)

    def _observe(self, key: str, metadata: Metadata) -> None:
        self.context.log_event(dg.AssetObservation(key_of(key), partition=self.partition, metadata=metadata))

    def _end(self, outcome: RunOutcome, message: str) -> None:
        """The list of runs shows the tag, where Dagster's own status knows only success and failure."""
        study = self.stage.study.name
        self.run.journal.end(study, outcome, message)
        self.context.instance.add_run_tags(self.context.run.run_id, {f"outcome/{study}": outcome})
