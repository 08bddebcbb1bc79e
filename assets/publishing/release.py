"""The stage that publishes. The session has made sure that every other stage is current and passed its checks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tafelwerk.assets.publishing import keeping
from tafelwerk.assets.publishing.lineage import Gathering
from tafelwerk.assets.sources.imported import Imported, Publisher
from tafelwerk.assets.stage import Built, CurrentRun, Fingerprints, Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.drift import drift, measure, near_later_release
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.assets.suites.release import keys_effective, rates_follow_from_steps
from tafelwerk.assets.suites.succession import not_withdrawn, tables_kept
from tafelwerk.assets.suites.unpublished import Unpublished
from tafelwerk.recipe.curves import Curves, split_curves
from tafelwerk.recipe.digest import digest
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.refresh import Drift
from tafelwerk.release import candidates, index
from tafelwerk.release.acceptance import Acceptance, drift_shown, note_drift_shown
from tafelwerk.release.changes import rate_changes
from tafelwerk.release.files import json_bytes, now, plain_data, replace_bytes
from tafelwerk.release.lineage import AcceptanceRecord, Lineage
from tafelwerk.release.private import PrivateRecord
from tafelwerk.release.publish import Contents, Package, publish
from tafelwerk.release.reading import Published
from tafelwerk.report.charts import Layer, curves_chart, last_curves, ratio_chart
from tafelwerk.report.paper import render_report
from tafelwerk.report.plots import Chart


@dataclass
class Candidate(Unpublished):
    """What the checks examine, and what else it takes to publish it."""

    gathering: Gathering
    drift: str | None = None
    """A hash of all that holds the release; None if nothing does."""
    acceptance: AcceptanceRecord | None = None
    objection: str | None = None
    """Why the run's acceptance is not used."""


def _last_order(rates: pd.DataFrame) -> dict[str, Curves]:
    cells = rates.assign(rate=rates["first_order"].fillna(rates["second_order"]))
    return {name: split_curves(rows) for name, rows in cells.groupby("table_name", sort=False)}


class Release(Publisher):
    description = "The published rates with their steps, lineage, checks and report."

    def __init__(self, study_year: StudyYear, owned: dict[str, list[Stage]]) -> None:
        super().__init__(study_year, None, "release")
        self.file, self.owned, self.year = study_year.file, owned, study_year.year
        self.folder = study_year.workspace.releases(self.study.name)
        self.stand_in: Published | None = None
        """For a draft of a study that reads this one: this one's draft."""
        self.is_held_by_drift = bool(self.study.drift or self.study.refresh)

    def reads(self) -> Sequence[Stage]:
        stages = [stage for own in self.owned.values() for stage in own]
        return [stage for stage in stages if not any(stage in other.upstream for other in stages)]

    def declared(self) -> Any:
        return self.file.text

    def checks(self) -> Sequence[Check]:
        return [
            rates_follow_from_steps,
            keys_effective,
            drift.but(blocking=self.is_held_by_drift),
            *([near_later_release.but(blocking=False)] if self.is_held_by_drift else []),
            tables_kept,
            not_withdrawn,
        ]

    def reuse(self, store: Store) -> bool:
        standing = self._standing()
        if standing and standing.version == store.details(self.id).record["version"]:
            store.details(self.id).record |= self._where(standing, is_new=False)
            return True
        return False

    def _standing(self) -> Published | None:
        """The release or the candidate that a run would only repeat."""
        if version := self.unchanged_version():
            # A candidate from inputs that have since been put back would otherwise wait for ever.
            candidates.discard(self.study_year.workspace, self.study.name, self.year)
            return Published(self.folder / version)
        waiting = candidates.waiting(self.study_year.workspace, self.study.name)
        return next((each for each in waiting if candidates.is_whole(each) and not self.outdates(each)), None)

    def outdates(self, candidate: Published) -> str | None:
        """Why a candidate is no longer what a run would give."""
        lineage, previous = candidate.lineage, index.newest(self.folder, self.year)
        if lineage["year"] != self.year or lineage["fingerprint"] != Fingerprints()[self]:
            return "the study, its inputs or the code have changed since it was derived"
        if (lineage["drift"]["previous"] if lineage["drift"] else None) != previous:
            return "it was compared with a release that is no longer the one before it"
        if candidate.version != index.next_version(self.folder, self.year):
            return "another release has taken its number"
        if candidate.private.get("withdrawn") != self._withdrawals():
            return "a release of this study, or of one that it reads, has been withdrawn since"
        return None

    def _withdrawals(self) -> list[str]:
        studies = {self.study.name, *(each.study_name() for each in self.ancestors if isinstance(each, Imported))}
        folders = map(self.study_year.workspace.releases, sorted(studies))
        return [f"{folder.name} {version}" for folder in folders for version in sorted(index.withdrawn(folder))]

    def _where(self, release: Published, is_new: bool) -> StageRecord:
        is_candidate = release.folder.parent != self.folder
        return {"version": release.version, "path": str(release.folder), "is_new": is_new, "is_candidate": is_candidate}

    def current(self) -> Published | None:
        fingerprint = Fingerprints()[self]
        releases = (Published(self.folder / version) for version in reversed(index.in_use(self.folder)))
        return next((release for release in releases if release.lineage["fingerprint"] == fingerprint), self.stand_in)

    def unchanged_version(self) -> str | None:
        """This year's newest release, if it was made from the same inputs, study and code."""
        index.point_at_latest(self.folder)
        version = index.newest(self.folder, self.year)
        if version is None or index.version_key(version)[0] != self.year:
            return None
        return version if Published(self.folder / version).lineage["fingerprint"] == Fingerprints()[self] else None

    def previous(self) -> Published | None:
        version = index.newest(self.folder, self.year)
        return Published(self.folder / version) if version else None

    def candidate(self, gathering: Gathering, acceptance: Acceptance | None = None) -> Candidate:
        rates, previous = gathering.rates(), self.previous()
        limits = self.study.drift or Drift()
        movement = measure(previous, rates, gathering.private, limits, None)
        foreign, revived = self._foreign_tables(previous), self._revived(rates, previous)
        candidate = Candidate(
            gathering,
            rates,
            gathering.steps(),
            movement,
            self.is_held_by_drift,
            None,
            foreign,
            revived,
        )
        if previous is None and (later := index.in_use(self.folder)):
            candidate.to_later = measure(Published(self.folder / later[0]), rates, gathering.private, limits, None)
        if foreign or revived or (movement.record and movement.record["exceeded"]):
            excesses = movement.findings["excess"].tolist()
            candidate.drift = digest(rates.to_csv(), movement.record, excesses, foreign, revived)[:16]
        return self._accepted(candidate, acceptance) if acceptance and candidate.drift else candidate

    def _accepted(self, candidate: Candidate, acceptance: Acceptance) -> Candidate:
        assert candidate.drift
        shown = drift_shown(self.study_year.workspace, self.study.name, self.year)
        is_spent = candidate.gathering.anonymiser.text(acceptance.reason) in self._reasons_given()
        objection = acceptance.objection(candidate.drift, shown, is_spent)
        if objection:
            return replace(candidate, objection=objection)
        reason, by, at = acceptance.reason, acceptance.by, now()
        limits = self.study.drift or Drift()
        movement = measure(self.previous(), candidate.rates, candidate.gathering.private, limits, reason)
        if movement.record and movement.record["accepted"]:
            movement.record |= {"accepted_by": by, "accepted_at": at}
        return replace(
            candidate,
            movement=movement,
            accepted=f"{reason} ({by}, {at[:10]})",
            acceptance={"reason": reason, "by": by, "at": at, "drift": candidate.drift},
        )

    def _reasons_given(self) -> set[str | None]:
        """Those under which earlier releases were accepted."""
        reasons: set[str | None] = set()
        for version in index.versions(self.folder):
            with suppress(DataError):  # a damaged release is for `verify` to report
                lineage = Published(self.folder / version).lineage
                if acceptance := lineage.get("acceptance"):
                    reasons.add(acceptance["reason"])
                if moved := lineage.get("drift"):
                    reasons.add(moved["accepted"])
        return reasons

    def _foreign_tables(self, previous: Published | None) -> list[str]:
        if not (previous and previous.private) or Path(previous.private["path"]).resolve() == self.file.path.resolve():
            return []
        return [name for name in previous.lineage["tables"] if name not in self.study.tables]

    def _revived(self, rates: pd.DataFrame, previous: Published | None) -> list[str]:
        """A release of a later year was withdrawn for its year, and says nothing against these rates."""

        def has_these_rates(release: Published) -> bool:
            return not rate_changes(release.frame("rates"), rates)["change"].ne(0).any()

        revived = []
        for version in index.withdrawn(self.folder):
            release = Published(self.folder / version)
            with suppress(DataError):  # it may have been deleted, or withdrawn because it is damaged
                if index.version_key(version)[0] > self.year or not has_these_rates(release):
                    continue
                fingerprint = Fingerprints()[self]
                is_in_use = (
                    previous
                    and has_these_rates(previous)
                    and (
                        release.lineage["fingerprint"] != fingerprint or previous.lineage["fingerprint"] == fingerprint
                    )
                )
                if not is_in_use:
                    revived.append(version)
        return revived

    def build(self, run: CurrentRun, store: Store) -> Built:
        candidate = self.candidate(Gathering(self, store), run.acceptance)
        store.write(self.table, candidate.rates)
        return Built(candidate, {}, lambda: self.charts(candidate))

    def charts(self, candidate: Candidate) -> dict[str, Chart]:
        published, movement, previous = _last_order(candidate.rates), candidate.movement, self.previous()
        layers = [Layer(name, last_curves(curves)) for name, curves in published.items()]
        charts = {"published": curves_chart(layers, self.words)}
        if previous and movement.record and any(row["changed"] for row in movement.record["rates"]):
            earlier = _last_order(previous.frame("rates"))
            pairs = {name: (curves, earlier[name]) for name, curves in published.items() if name in earlier}
            charts["drift"] = ratio_chart(pairs, "This release / the previous", self.words)
        return charts

    def stop(self, built: Built, details: Details) -> None:
        if details.is_held:
            note_drift_shown(self.study_year.workspace, self.study.name, self.year, built.subject.drift)
            details.private["objection"] = built.subject.objection

    def conclude(self, run: CurrentRun, store: Store, built: Built, details: Details) -> None:
        self._publish(store, built, details)
        note_drift_shown(self.study_year.workspace, self.study.name, self.year, None)

    def _publish(self, store: Store, built: Built, details: Details) -> None:
        if standing := self._standing():
            details.record |= self._where(standing, is_new=False)
            return
        workspace, name, fingerprint = self.study_year.workspace, self.study.name, Fingerprints()[self]
        version, gathering = index.next_version(self.folder, self.year), built.subject.gathering
        candidates.discard(workspace, name, self.year)
        private: PrivateRecord = {
            "format": index.FORMAT,
            "fingerprint": fingerprint,
            "path": str(self.file.path),
            "study": self.file.text,
            "inputs": gathering.input_files(),
            "sources": gathering.private,
            "kept": keeping.keep(self.ancestors, store),
            "withdrawn": self._withdrawals(),
            "derived": now(),
        }
        replace_bytes(workspace.private_record(name, version), json_bytes(private))
        contents = self.contents(built.subject, details, version, fingerprint)
        if self.study.approval:
            folder = candidates.propose(workspace, name, version, contents)
        else:
            folder = publish(self.folder, version, contents)
        keeping.drop_unused(workspace, name)
        details.record |= self._where(Published(folder), is_new=True)

    def contents(self, candidate: Candidate, details: Details, version: str, fingerprint: str) -> Contents:
        gathering, previous = candidate.gathering, self.previous()
        lineage: Lineage = plain_data(gathering.lineage(version, fingerprint, candidate.movement.record))
        checks = gathering.checks(details.checks)
        if candidate.acceptance:
            lineage["acceptance"] = gathering.anonymiser.data(candidate.acceptance)
        tables = gathering.tables(candidate.rates, candidate.steps)
        documents = {
            "lineage.json": json_bytes(lineage),
            "checks.json": json_bytes({"format": index.FORMAT, "checks": checks}),
            "study.yaml": gathering.anonymiser.study(self.file.text).encode(),
            "report.html": render_report(
                lineage,
                checks,
                tables,
                gathering.charts() | {"release": details.charts},
                previous.lineage if previous else None,
            ).encode(),
        }
        labels = f"Rests on {' and '.join(lineage['data'])} data." if lineage["data"] else None
        credits = dict.fromkeys(
            each["declared"]["credit"] for each in lineage["sources"].values() if each["declared"]["credit"]
        )
        package: Package = {
            "name": self.study.name.lower(),
            "title": lineage["title"] or self.study.name,
            "description": " ".join(filter(None, (labels, lineage["description"]))) or "Biometric tables.",
            "version": version,
        }
        if credits:
            package["sources"] = [{"title": credit} for credit in credits]
        return Contents(tables, documents, package)
