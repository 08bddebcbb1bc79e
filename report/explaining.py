"""How one published number came about, read from the release alone."""

from typing import Any

import pandas as pd

from tafelwerk.actuarial.arrays import name_ages
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.model import SEXES
from tafelwerk.recipe.records import Declared, Figures, StepRecord
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.release.changes import spelt
from tafelwerk.release.files import plain_data
from tafelwerk.release.lineage import SourceRecord
from tafelwerk.release.reading import Published
from tafelwerk.report.explanation import ExplainedSource, ExplainedStep, Explanation

_NAMING_KEYS = (
    "source",
    "name",
    "with",
    "weights",
    "triangle",
    "start_from",
    "trend",
    "target_trend",
    "periods",
    "contracts",
    "prior",
    "like",
    "mortality",
    "at_most",
    "at_least",
)


def _find_cell(
    rates: pd.DataFrame, table: str, sex: str, age: int, duration: int | None, birth_year: int | None
) -> pd.Series:
    rows = rates[rates["table_name"] == table]
    if sex not in set(rows["sex"]):
        raise StudyError(f"'{table}' has no rates for '{sex}'; {suggest(sex, set(rows['sex']))}")
    rows = rows[rows["sex"] == sex]
    for axis, value in (("duration", duration), ("birth_year", birth_year)):
        known, option = rows[axis].dropna(), f"--{axis.replace('_', '-')}"
        if known.empty and value is not None:
            raise StudyError(f"'{table}' has no such axis; leave out {option}")
        if not known.empty:
            value = min(value, known.max()) if value and axis == "duration" else value
            if value not in set(known):
                raise StudyError(f"'{table}' needs a {option} that it has, from {known.min()} to {known.max()}")
            rows = rows[rows[axis] == value]
    if age not in set(rows["age"]):
        raise StudyError(f"'{table}' has no rate at age {age}; this curve has {name_ages(rows['age'].to_numpy())}")
    return rows[rows["age"] == age].iloc[0]


def _named(parameters: Any) -> list[str]:
    """The sources and tables that a step's parameters name."""
    if not isinstance(parameters, dict):
        return []
    own = [*map(parameters.get, _NAMING_KEYS), *(parameters.get("decrements") or ())]
    return [each for each in own if isinstance(each, str)] + [
        name for value in parameters.values() for name in _named(value)
    ]


class _Trace:
    def __init__(self, release: Published) -> None:
        self.lineage, self.values = release.lineage, release.frame("steps")
        self.sources: list[str] = []

    def trend(self, table: str, sex: str, age: int) -> list[ExplainedStep]:
        """Of a table with the step `project`, from which `generation` takes the trend and no rate."""
        steps, found = self.lineage["tables"][table]["steps"], []
        self.sources.append(steps[0]["parameters"]["source"])
        for step in (each for each in steps if each["step"] == "project"):
            for own in sorted({use["sex"] for use in step["curves"]} & ({sex} if sex != "unisex" else set(SEXES))):
                entry = _entry(table, step, Curve(own), age, 0.0)
                found.append(entry | {"value": entry["fitted"]["trend"]})
        return found

    def steps(self, name: str, cell: Curve, age: int) -> list[ExplainedStep]:
        """The steps of a table or its first order, after those of the table that it starts from."""
        table = name.removesuffix(FIRST_ORDER)
        if table not in self.lineage["tables"]:
            self.sources.append(table)
            return []
        own = self.values[(self.values["table_name"] == table) & (self.values["age"] == age)]
        found: list[ExplainedStep] = []
        withholds = any(step.get("withheld") for step in self.lineage["tables"][table]["steps"])
        for step in self.lineage["tables"][table]["steps"]:
            if step["step"] == "loading" and name == table:
                break
            after = own[own["step_number"] == step["number"]]
            entries = {
                curve: _entry(table, step, curve, age, value) for curve, value in _ancestors(after, cell).items()
            }
            for curve, entry in entries.items():
                entry["withheld"] = withholds and pd.isna(entry["value"])
                for other in _named(entry["parameters"]):
                    if other in self.lineage["tables"] and other in map(
                        entry["parameters"].get, ("trend", "target_trend")
                    ):
                        found += self.trend(other, curve.sex, age)
                    elif other.removesuffix(FIRST_ORDER) in (*self.lineage["sources"], *self.lineage["tables"]):
                        found += self.steps(other, curve, age)
            found += entries.values()
            if not entries and step["step"] in ("exposure", "start_from"):
                # An extrapolated cell has no value here, but rests on the same files as the ages it continues.
                for other in _named(step["parameters"]):
                    self.steps(other, cell, age)
        return found


def _entry(table: str, step: StepRecord, curve: Curve, age: int, value: float) -> ExplainedStep:
    use = next((each for each in step.get("curves", ()) if Curve.of(each) == curve), None)
    ages_set = use.get("ages_set", [[age, age]]) if use else []
    sets_cell = "curves" not in step or any(first <= age <= last for first, last in ages_set)
    parameters: Declared = {}
    fitted: Figures = {}
    if sets_cell:
        parameters, fitted = (use["parameters"], use["fitted"]) if use else (step.get("parameters", {}), {})
    reason = parameters.get("reason")
    if step["step"] == "project":
        sets_cell, (parameters, fitted) = True, _projected(step, curve, age)
    return {
        "table": table,
        "number": step["number"],
        "step": step["step"],
        **curve.as_record(),
        "value": value,
        "sets_cell": sets_cell,
        "parameters": parameters,
        "fitted": fitted,
        "filters": step.get("filters", []),
        "reason": reason,
        "withheld": False,
    }


def _projected(step: StepRecord, curve: Curve, age: int) -> tuple[Declared, Figures]:
    """The parameters, and the model's terms in this cell; or, for a table that takes only its trend, that trend."""
    use = next(each for each in step["curves"] if each["sex"] == curve.sex and each["fitted"])
    terms, fitted = (
        use["fitted"]["details"]["terms"],
        {key: value for key, value in use["fitted"].items() if key != "details"},
    )
    row = min(max(age - terms["first_age"], 0), len(terms["a"]) - 1)
    if curve.birth_year is None:
        own = {"trend": terms["trend"][row], "at_age": terms["first_age"] + row}
    else:
        year = curve.birth_year + age
        own = {"year": year, "a": terms["a"][row], "b": [each[row] for each in terms["b"]]}
        own["k"] = [each[year - terms["first_year"]] for each in terms["k"]]
        own["gamma"] = terms["gamma"][curve.birth_year - terms["first_birth_year"]] if "gamma" in terms else None
    return use["parameters"], own | fitted


def _ancestors(after: pd.DataFrame, cell: Curve) -> dict[Curve, float]:
    """The cell itself; or, before a step gave the table its sex or axes, the cells that it is made from."""
    curves = {
        Curve(row.sex, *(None if pd.isna(each) else int(each) for each in (row.duration, row.birth_year))): row.value
        for row in after.itertuples()
    }
    last = max((curve.duration or 0 for curve in curves), default=0)
    fitting = {
        curve: value
        for curve, value in curves.items()
        if curve.birth_year in (None, cell.birth_year) and (curve.duration or 0) == min(cell.duration or last, last)
    }
    return {curve: value for curve, value in fitting.items() if curve.sex == cell.sex} or fitting


def _source(record: SourceRecord) -> ExplainedSource:
    return {
        "inputs": record["inputs"],
        "filters": record.get("filters"),
        "window": record.get("window"),
        "data": record["data"],
        "release": record.get("release"),
    }


def explain(
    release: Published, table: str, sex: str, age: int, duration: int | None, birth_year: int | None
) -> Explanation:
    lineage = release.lineage
    if table not in lineage["tables"]:
        raise StudyError(
            f"{lineage['study']} {release.version} has no table '{table}'; {suggest(table, lineage['tables'])}"
        )
    cell = plain_data(_find_cell(release.frame("rates"), table, sex, age, duration, birth_year).to_dict())
    trace = _Trace(release)
    steps = trace.steps(table + FIRST_ORDER, Curve(sex, cell["duration"], cell["birth_year"]), age)
    distinct = {
        (each["table"], each["number"], each["sex"], each["duration"], each["birth_year"]): each for each in steps
    }
    sources = {name: _source(lineage["sources"][name]) for name in trace.sources}
    head = {"study": lineage["study"], "version": release.version, "data": lineage["tables"][table]["data"]}
    return plain_data(head | cell | {"sources": sources, "steps": list(distinct.values())})


def _settings(values: Declared | Figures) -> str:
    shown = {
        key: value
        for key, value in values.items()
        if value not in (None, []) and key not in ("reason", "fit_tests", "male_share_at", "details")
    }
    return spelt(shown)[1:-1]


def explanation_lines(found: Explanation) -> list[str]:
    cell = Curve(found["sex"], found["duration"], found["birth_year"])
    lines = [f"{found['study']} {found['version']}, {found['table_name']}: {cell}, age {found['age']}"]
    lines += [f"This rests on {label} data." for label in found["data"]]
    for name, source in found["sources"].items():
        lines += ["", f"Source {name}" + (f", observed {_settings(source['window'])}" if source["window"] else "")]
        for file in source["inputs"]:
            rows = file["rows"]
            lines.append(
                f"  {file['file']}  sha256 {file['sha256'][:16]}  {rows['used']:,} of {rows['read']:,} rows "
                f"used, {rows['rejected']:,} rejected"
            )
        lines += [f"  filter {_settings(each['filter'])}" for each in source["filters"] or ()]
        if other := source["release"]:
            lines.append(f"  for the steps before: tafelwerk explain {other['study']} ... --release {other['version']}")
    table = None
    for step in found["steps"]:
        if step["table"] != table:
            lines += ["", f"Table {(table := step['table'])}"]
        curve = Curve.of(step)
        value = "withheld" if step["withheld"] else "none" if step["value"] is None else f"{step['value']:,.10g}"
        remarks = [f"({curve})"] if curve != cell else []
        if not step["sets_cell"]:
            remarks.append("leaves this cell alone")
        if step["withheld"]:
            remarks.append("it could give away one person's sum")
        lines.append(f"{step['number']:>3} {step['step']:<20} {value:<16} {' '.join(remarks)}".rstrip())
        details = [_settings(step["parameters"]), *(f"filter {_settings(each['filter'])}" for each in step["filters"])]
        details += [
            f"{label}: {text}"
            for label, text in (("fitted", _settings(step["fitted"])), ("reason", step["reason"]))
            if text
        ]
        lines += [f"      {text}" for text in details if text]
    rates = {"second order": found["second_order"], "first order": found["first_order"]}
    orders = [f"{order} {rate:.15g}" for order, rate in rates.items() if rate is not None]
    return [*lines, "", f"Published: {', '.join(orders)} (origin: {found['origin']})"]
