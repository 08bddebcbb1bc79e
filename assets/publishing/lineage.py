"""Gather a release's tables, lineage and checks from what the stages stored."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from tafelwerk.assets.results import ResultStage
from tafelwerk.assets.stage import Stage, StudyYear
from tafelwerk.assets.stage_record import StageRecord
from tafelwerk.assets.store import Store
from tafelwerk.assets.tables.raw import Raw
from tafelwerk.recipe import catalogue
from tafelwerk.recipe.curves import CELL
from tafelwerk.recipe.digest import code_versions
from tafelwerk.recipe.meaning import Meaning, MeaningRecord
from tafelwerk.recipe.model import SEXES
from tafelwerk.recipe.simulation import SIMULATION
from tafelwerk.recipe.sources import PoolSource
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.study import Study
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.recipe.tables.orders import both_orders
from tafelwerk.recipe.valuation.basis import BASES
from tafelwerk.release import amounts
from tafelwerk.release.anonymity import Anonymiser, pool_names
from tafelwerk.release.checks import WITHHELD_MESSAGE, CheckEntry, CheckResult
from tafelwerk.release.index import FORMAT
from tafelwerk.release.lineage import (
    DriftRecord,
    InputRecord,
    Lineage,
    ResultRecord,
    SimulationRecord,
    SourceFindings,
    SourceRecord,
    TableRecord,
)
from tafelwerk.release.reading import anonymiser_for, hashes_of
from tafelwerk.release.table_list import table_list


def in_published_order(cells: pd.DataFrame, *further: str) -> pd.DataFrame:
    codes, sexes = pd.factorize(np.asarray(cells["sex"].array))
    numbers = [
        cells[name].array.to_numpy(float, na_value=np.inf) for name in ("birth_year", "duration", "age", *further)
    ]
    return cells.take(np.lexsort([*reversed(numbers), np.array([*map(SEXES.index, sexes)])[codes]]))


def _stacked(tables: dict[str, pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    named = [cells.assign(table_name=name) for name, cells in tables.items()]
    return pd.concat(named, ignore_index=True)[list(columns)] if named else pd.DataFrame(columns=list(columns))


def _numbered(delivery: InputRecord, number: int) -> InputRecord:
    """A delivery without the names of its file and its sheets, which may be the company's."""
    return {
        **delivery,
        "file": f"delivery {number}",
        "dialect": {key: value for key, value in delivery["dialect"].items() if key != "sheet"},
        "passed_over": [{**own, "header": ""} if own["what"] == "a sheet" else own for own in delivery["passed_over"]],
    }


class Stages(Protocol):
    """A plan, or its release stage."""

    study: Study
    study_year: StudyYear
    owned: dict[str, list[Stage]]
    """The stages of each source, table and result."""

    @property
    def year(self) -> int: ...


class Gathering:
    def __init__(self, plan: Stages, store: Store, built: Collection[Stage] | None = None) -> None:
        """With `built`, it gathers a draft from those stages alone, and withholds no name."""
        self.study, self.year, self.store, self.is_draft = plan.study, plan.year, store, built is not None
        owned = {name: [each for each in own if built is None or each in built] for name, own in plan.owned.items()}
        self.owned = {name: stages for name, stages in owned.items() if stages}
        self.sources = [name for name in self.study.sources if owned[name] == plan.owned[name]]
        self.table_names = [name for name in self.study.tables if name in self.owned]
        self.results = {name: stages[0] for name, stages in self.owned.items() if isinstance(stages[0], ResultStage)}
        self.private = {name: store.details(self.owned[name][-1].id).private for name in self.sources}
        self.withholds_amounts = True
        if self.is_draft:
            self.anonymiser = Anonymiser(())
        else:
            present = pool_names(self.private, self.input_files())
            self.anonymiser = anonymiser_for(plan.study_year.workspace, self.study.name, present)

    @cached_property
    def _withheld(self) -> dict[str, pd.DataFrame]:
        """By table: the cells of its experience whose amounts stay in the workspace."""
        raws = [self.owned[name][0] for name in self.table_names]
        by_amount = {
            raw: self.store.read(raw.table)
            for raw in raws
            if isinstance(raw, Raw) and raw.experience.common.weighting == "amount" and self.withholds_amounts
        }
        found = {}
        for raw, cells in by_amount.items():
            others = [by_amount[each] for each in by_amount if each is not raw and self._share_files(each, raw)]
            found[raw.owner] = amounts.cells_to_withhold(cells, others, raw.thresholds.min_amount_events)
        owners = {name: self.study.experience_owner(name) or "" for name in self.table_names}
        return {name: found[owner] for name, owner in owners.items() if len(found.get(owner, ()))}

    def _share_files(self, one: Raw, other: Raw) -> bool:
        """Two sources may read the same deliveries."""
        own, theirs = ({file["sha256"] for file in self._record(raw.cells.owner)["inputs"]} for raw in (one, other))
        return bool(own & theirs)

    def _has_single_amounts(self, source: str) -> bool:
        fewest = self.private.get(source, {}).get("fewest")
        least = max(self.study.thresholds(name).min_amount_events for name in self.study.tables)
        return fewest is not None and fewest < least

    def _hides_totals(self, owner: str) -> bool:
        experience = self.study.tables[owner].experience if owner in self.study.tables else None
        return owner in self._withheld or self._has_single_amounts(experience.common.source if experience else owner)

    def _stage(self, owner: str, name: str) -> Stage | None:
        return next((stage for stage in self.owned[owner] if stage.name == name), None)

    def rates(self) -> pd.DataFrame:
        tables = {}
        for name in self.table_names:
            second, first = (self._stage(name, order) for order in ("second_order", "first_order"))
            if second:
                cells = both_orders(
                    self.store.read(second.table), self.store.read(first.table) if first else None, CELL
                )
                tables[name] = in_published_order(cells)
        return _stacked(tables, catalogue.RATES)

    def steps(self) -> pd.DataFrame:
        tables = {}
        for name in self.table_names:
            stages = [stage for stage in self.owned[name] if self.store.details(stage.id).record.get("steps")]
            cells = pd.concat([self.store.read(stage.side("steps")) for stage in stages])
            tables[name] = in_published_order(cells, "step_number")
        return _stacked(tables, catalogue.STEPS)

    def fits(self) -> pd.DataFrame:
        tables = {}
        for name in self.table_names:
            stages = [stage for stage in self.owned[name] if self.store.details(stage.id).private.get("has_fits")]
            if stages:
                tables[name] = in_published_order(
                    pd.concat([self.store.read(stage.side("fits")) for stage in stages]), "step_number"
                )
        return _stacked(tables, catalogue.FITS)

    def tables(self, rates: pd.DataFrame, steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """The release's tables by file name."""
        fits = self.fits()
        if self._withheld:
            hidden = _stacked(self._withheld, ["table_name", *CELL, "rate"])
            steps, fits = (
                amounts.steps_without(steps, hidden),
                amounts.fits_without(fits, hidden) if len(fits) else fits,
            )
        tables = {"rates.parquet": rates, "rates.csv": rates, "steps.parquet": steps}
        listed = table_list(self.anonymiser.data({name: self._table(name) for name in self.table_names}), rates)
        tables |= {"tables.parquet": listed, "tables.csv": listed}
        if len(fits):
            tables["fits.parquet"] = fits
        if BASES in self.owned:
            tables["bases.parquet"] = self.store.read(self.owned[BASES][0].table)
        for stage in self.results.values():
            tables |= dict.fromkeys((f"{stage.file}.csv", f"{stage.file}.parquet"), self.store.read(stage.table))
        return tables

    def charts(self) -> dict[str, dict[str, str]]:
        """By source, table or result: the plots of its stages."""
        return {
            owner: {name: image for stage in stages for name, image in self.store.details(stage.id).charts.items()}
            for owner, stages in self.owned.items()
        }

    def checks(self, own: list[CheckResult]) -> list[CheckEntry]:
        """The entries of checks.json. `own` are the results of the release's own checks."""
        results = {stage.key: self.store.details(stage.id).checks for stages in self.owned.values() for stage in stages}
        entries = [
            self._fit_to_publish(result, owner=asset.split("/")[1]).published(asset)
            for asset, listed in (results | {f"{self.study.name}/release": own}).items()
            for result in listed
        ]
        return self.anonymiser.data(entries)

    def _fit_to_publish(self, result: CheckResult, owner: str) -> CheckResult:
        if result.names_companies and result.message and not self.is_draft:
            result = replace(result, message=WITHHELD_MESSAGE, cells=[])
        if result.name == "totals_reconciled" and self._hides_totals(owner):
            result = replace(result, observed=None)
        return self.anonymiser.check(result)

    def _record(self, owner: str) -> StageRecord:
        return self.store.details(self.owned[owner][-1].id).record

    def data_labels(self, owner: str) -> list[str]:
        """'simulated' and 'illustrative', as far as they reach a source, table or analysis."""
        if owner in self.study.sources:
            return sorted({self.study.sources[owner].data, *self._record(owner).get("data", ())} - {"real"})
        read = {each.owner for stage in self.owned[owner] for each in stage.upstream} - {owner, BASES}
        for _, basis in self.results[owner].declaration.bases() if owner in self.results else ():
            read |= {name.removesuffix(FIRST_ORDER) for name in self.study.bases[basis].roles().values()}
        return sorted({label for other in read for label in self.data_labels(other)})

    def input_files(self) -> dict[str, dict[str, str]]:
        """By source, the hashes of its files under their real names."""
        records = {name: self._record(name) for name in self.sources}
        return {name: hashes_of(record["inputs"], record.get("maps", ())) for name, record in records.items()}

    def _source(self, name: str) -> SourceRecord:
        source, inputs = self.study.sources[name], self._record(name)["inputs"]
        is_one_company = any("role" in each for each in inputs) and len(self.private[name].get("companies", ())) == 1
        if isinstance(source, PoolSource) and len(inputs) > 1 and not (self.is_draft or is_one_company):
            # In the order of their hashes, because the alphabet would give the companies away.
            by_hash = sorted(inputs, key=lambda each: each["sha256"])
            inputs = [_numbered(each, number) for number, each in enumerate(by_hash, 1)]
        findings: SourceFindings = self._record(name)
        if self._has_single_amounts(name):
            findings = amounts.without_amount_totals(findings)
        declared = source.model_dump(mode="json")
        return {"declared": declared, **findings, "data": self.data_labels(name), "inputs": inputs}

    def _table(self, name: str) -> TableRecord:
        steps = [step for stage in self.owned[name] for step in self.store.details(stage.id).record.get("steps", ())]
        if name in self._withheld:
            steps = [amounts.step_without_sums(step, len(self._withheld[name])) for step in steps]
        if steps and steps[0]["step"] == "exposure" and self._has_single_amounts(steps[0]["parameters"]["source"]):
            steps[0] = {**steps[0], "filters": amounts.filters_without_amounts(steps[0]["filters"])}
        thresholds = self.study.thresholds(name).model_dump()
        return {
            "title": self.study.tables[name].title,
            "decimals": self.study.tables[name].decimals,
            "data": self.data_labels(name),
            "steps": steps,
            "thresholds": thresholds,
            "references": [
                each.variants[0].model_dump(include={"source", "reason"}) for each in self.study.tables[name].reference
            ],
            "compared_with": self.study.tables[name].compare_with,
            "meaning": self._meaning(name, "second_order") or Meaning().as_record(),
            "first_order_meaning": self._meaning(name, "first_order"),
        }

    def _meaning(self, table: str, order: str) -> MeaningRecord | None:
        stage = self._stage(table, order)
        return stage.meanings(self.store, Need(table)).whole().as_record() if stage else None

    def _result(self, name: str) -> ResultRecord:
        record = self._record(name)
        return {
            "parameters": record["parameters"],
            "found": record["found"],
            "file": record["file"],
            "data": self.data_labels(name),
        }

    def _simulation(self) -> SimulationRecord | None:
        if SIMULATION not in self.owned:
            return None
        record = self._record(SIMULATION)
        return {"parameters": record["parameters"], "drawn": record["drawn"]}

    def lineage(self, version: str, fingerprint: str, drift: DriftRecord | None) -> Lineage:
        sources = {name: self._source(name) for name in self.sources}
        lineage: Lineage = {
            "format": FORMAT,
            "study": self.study.name,
            "title": self.study.title,
            "description": self.study.description,
            "language": self.study.language,
            "version": version,
            "year": self.year,
            "fingerprint": fingerprint,
            "data": sorted({label for source in sources.values() for label in source["data"]}),
            "code": code_versions(),
            "simulation": self._simulation(),
            "sources": sources,
            "tables": {name: self._table(name) for name in self.table_names},
            "bases": {name: basis.model_dump(mode="json") for name, basis in self.study.bases.items()},
            "safe_sides": self._record(BASES)["safe_sides"] if BASES in self.owned else {},
            "results": {name: self._result(name) for name in self.results},
            "drift": drift,
            "approval": {"by": None} if self.study.approval and not self.is_draft else None,
        }
        return self.anonymiser.data(lineage)
