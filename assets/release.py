"""The stage that publishes. The session has made sure that every other stage is current and passed its checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from tafelwerk.assets.lineage import Gathering
from tafelwerk.assets.stage import Built, Fingerprints, Stage
from tafelwerk.assets.store import Details, Store
from tafelwerk.assets.suites.expectations import Check, Finding, between, check, has_columns, has_rows
from tafelwerk.assets.suites.tables import cell_of
from tafelwerk.recipe import catalogue
from tafelwerk.recipe.curves import CELL, split_curves
from tafelwerk.release import index
from tafelwerk.release.charts import Layer, curves_chart
from tafelwerk.release.files import json_bytes, replace_bytes
from tafelwerk.release.publish import Contents, publish
from tafelwerk.release.reading import Published

if TYPE_CHECKING:
    from tafelwerk.assets.plan import Plan
    from tafelwerk.assets.session import Session


@dataclass
class Candidate:
    gathering: Gathering
    rates: pd.DataFrame
    steps: pd.DataFrame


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


class Release(Stage):
    description = "The published rates with their steps, lineage, checks and report."

    def __init__(self, plan: "Plan") -> None:
        super().__init__(plan, None, "release")
        self.folder = plan.workspace.releases(self.study.name)

    def reads(self) -> Sequence[Stage]:
        stages = self.plan.stages[:-1]
        return [stage for stage in stages if not any(stage in other.upstream for other in stages)]

    def declared(self) -> Any:
        return self.plan.file.text

    def checks(self) -> Sequence[Check]:
        return [rates_follow_from_steps]

    def reuse(self, store: Store) -> bool:
        record = store.details(self.id).record
        record |= {"is_new": False, "path": str(self.folder / record["version"])}
        return record["version"] == self.unchanged_version()

    def current(self) -> Published | None:
        """The newest release of any year that was made from today's inputs, study and code."""
        fingerprint = Fingerprints()[self]
        releases = (Published(self.folder / version) for version in reversed(index.versions(self.folder)))
        return next((release for release in releases if release.lineage["fingerprint"] == fingerprint), None)

    def unchanged_version(self) -> str | None:
        """This year's newest release, if it was made from the same inputs, study and code."""
        index.point_at_latest(self.folder)
        version = index.newest(self.folder, self.plan.year)
        if version is None or index.version_key(version)[0] != self.plan.year:
            return None
        return version if Published(self.folder / version).lineage["fingerprint"] == Fingerprints()[self] else None

    def build(self, session: "Session", store: Store) -> Built:
        gathering = Gathering(self.plan, store)
        candidate = Candidate(gathering, gathering.rates(), gathering.steps())
        store.write(self.table, candidate.rates)
        layers = []
        for name, rates in candidate.rates.groupby("table_name", sort=False):
            # One curve for each sex: the last duration and birth year.
            last = {
                curve._replace(duration=None, birth_year=None): frame for curve, frame in split_curves(rates).items()
            }
            layers.append(
                Layer(
                    name,
                    {
                        curve: frame.assign(rate=frame["first_order"].fillna(frame["second_order"]))
                        for curve, frame in last.items()
                    },
                )
            )
        return Built(candidate, {}, {"published": curves_chart(layers, self.plan.words)})

    def conclude(self, session: "Session", store: Store, built: Built, details: Details) -> None:
        version = self.unchanged_version()
        is_new = version is None
        if version is None:
            version = index.next_version(self.folder, self.plan.year)
            gathering = built.subject.gathering
            private = {
                "format": index.FORMAT,
                "study": self.plan.file.text,
                "inputs": gathering.input_files(),
                "sources": gathering.private,
            }
            replace_bytes(self.plan.workspace.private_record(self.study.name, version), json_bytes(private))
            publish(self.folder, version, self.contents(built.subject, details, version, Fingerprints()[self]))
        details.record |= {"version": version, "path": str(self.folder / version), "is_new": is_new}

    def contents(self, candidate: Candidate, details: Details, version: str, fingerprint: str) -> Contents:
        gathering = candidate.gathering
        lineage, checks = gathering.lineage(version, fingerprint), gathering.checks(details.checks)
        tables = {"rates.parquet": candidate.rates, "rates.csv": candidate.rates, "steps.parquet": candidate.steps}
        documents = {
            "lineage.json": json_bytes(lineage),
            "checks.json": json_bytes({"format": index.FORMAT, "checks": checks}),
            "study.yaml": gathering.anonymiser.study(self.plan.file.text).encode(),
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
