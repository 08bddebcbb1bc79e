"""The stage that publishes. The session has made sure that every other stage is current and passed its checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tafelwerk.assets.publishing.lineage import Gathering
from tafelwerk.assets.sources.imported import Publisher
from tafelwerk.assets.stage import Built, Context, Fingerprints, Occasion, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.drift import Movement, drift, measure
from tafelwerk.assets.suites.expectations import Check, Finding, between, check, has_columns, has_rows, warning
from tafelwerk.assets.suites.tables import cell_of
from tafelwerk.recipe import catalogue
from tafelwerk.recipe.curves import CELL, Curves, split_curves
from tafelwerk.recipe.idle import idle_keys
from tafelwerk.recipe.refresh import Drift
from tafelwerk.release import index
from tafelwerk.release.charts import Layer, curves_chart, last_curves, ratio_chart
from tafelwerk.release.files import json_bytes, plain_data, replace_bytes
from tafelwerk.release.plots import Chart
from tafelwerk.release.publish import Contents, publish
from tafelwerk.release.reading import Published
from tafelwerk.release.report import render_report


@dataclass
class Candidate:
    gathering: Gathering
    rates: pd.DataFrame
    steps: pd.DataFrame
    movement: Movement
    is_held_by_drift: bool


@check
def rates_follow_from_steps(candidate: Candidate) -> Finding:
    """The release has its columns, and each cell's published rate is the value after its last step."""
    keys = ["table_name", *CELL]
    cells = candidate.rates.merge(candidate.steps.drop_duplicates(keys, keep="last"), "left", keys)
    published = cells["first_order"].fillna(cells["second_order"])
    return Finding(
        cells.assign(gap=published - cells["value"]),
        [has_columns(catalogue.RATES), has_rows(), between("gap", 0, 0)],
        lambda row: f"{row.table_name}, {cell_of(row)}: the steps end at {row.value}",
    )


@warning
def keys_effective(candidate: Candidate) -> Finding:
    """No key of the study is without effect beside the others."""
    idle = pd.DataFrame(idle_keys(candidate.gathering.study), columns=["key", "partner"])
    return Finding(
        idle.assign(idle=True),
        [between("idle", highest=0)],
        lambda row: f"{row.key} has no effect; it goes with {row.partner}",
    )


def _last_order(rates: pd.DataFrame) -> dict[str, Curves]:
    cells = rates.assign(rate=rates["first_order"].fillna(rates["second_order"]))
    return {name: split_curves(rows) for name, rows in cells.groupby("table_name", sort=False)}


class Release(Publisher):
    description = "The published rates with their steps, lineage, checks and report."

    def __init__(self, context: Context, owned: dict[str, list[Stage]]) -> None:
        super().__init__(context, None, "release")
        self.file, self.owned, self.year = context.file, owned, context.year
        self.folder = context.workspace.releases(self.study.name)
        self.stand_in: Published | None = None
        """For a draft of a study that reads this one: this one's draft."""
        self.is_held_by_drift = bool(self.study.drift or self.study.refresh)

    def reads(self) -> Sequence[Stage]:
        stages = [stage for own in self.owned.values() for stage in own]
        return [stage for stage in stages if not any(stage in other.upstream for other in stages)]

    def declared(self) -> Any:
        return self.file.text

    def checks(self) -> Sequence[Check]:
        return [rates_follow_from_steps, keys_effective, drift.but(blocking=self.is_held_by_drift)]

    def reuse(self, store: Store) -> bool:
        record = store.details(self.id).record
        record |= {"is_new": False, "path": str(self.folder / record["version"])}
        return record["version"] == self.unchanged_version()

    def current(self) -> Published | None:
        fingerprint = Fingerprints()[self]
        releases = (Published(self.folder / version) for version in reversed(index.versions(self.folder)))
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

    def candidate(self, gathering: Gathering, accepted_drift: str | None = None) -> Candidate:
        rates, limits = gathering.rates(), self.study.drift or Drift()
        movement = measure(self.previous(), rates, gathering.private, limits, accepted_drift)
        return Candidate(gathering, rates, gathering.steps(), movement, self.is_held_by_drift)

    def build(self, run: Occasion, store: Store) -> Built:
        candidate = self.candidate(Gathering(self, store), run.accepted_drift)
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

    def conclude(self, run: Occasion, store: Store, built: Built, details: Details) -> None:
        version = self.unchanged_version()
        is_new = version is None
        if version is None:
            version = index.next_version(self.folder, self.year)
            gathering = built.subject.gathering
            private = {
                "format": index.FORMAT,
                "fingerprint": Fingerprints()[self],
                "path": str(self.file.path),
                "study": self.file.text,
                "inputs": gathering.input_files(),
                "sources": gathering.private,
            }
            replace_bytes(self.context.workspace.private_record(self.study.name, version), json_bytes(private))
            publish(self.folder, version, self.contents(built.subject, details, version, Fingerprints()[self]))
        details.record |= {"version": version, "path": str(self.folder / version), "is_new": is_new}

    def contents(self, candidate: Candidate, details: Details, version: str, fingerprint: str) -> Contents:
        gathering, previous = candidate.gathering, self.previous()
        lineage, checks = (
            plain_data(gathering.lineage(version, fingerprint, candidate.movement.record)),
            gathering.checks(details.checks),
        )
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
        package = {
            "name": self.study.name.lower(),
            "title": lineage["title"] or self.study.name,
            "description": " ".join(filter(None, (labels, lineage["description"]))) or "Biometric tables.",
            "version": version,
            **({"sources": [{"title": credit} for credit in credits]} if credits else {}),
        }
        return Contents(tables, documents, package)
