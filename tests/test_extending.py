"""A new analysis and a new step each take one source file, and no change to any other."""

import json
import shutil

import pytest

from support import REPOSITORY, command, write
from support.studies import cells, csv
from tafelwerk.recipe.discovery import discover
from tafelwerk.recipe.steps import STEPS
from tafelwerk.release.reading import Published

ANALYSIS = '''
from typing import ClassVar

from tafelwerk.recipe.analysis.of_experience import OfExperience
from tafelwerk.recipe.columns import headings
from tafelwerk.recipe.limits import Limit
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.plots import Bars
from tafelwerk.recipe.result import Computed


class EventShares(OfExperience):
    """Each sex's share of the events."""

    key: ClassVar[str] = "event_shares"
    heading: ClassVar[str] = "Shares of the events"
    own_headings: ClassVar[dict] = headings("percent", event_share="Share of all events")

    most: float = 0.9
    """The share above which one sex dominates."""

    def checks(self):
        def offence(row):
            return Message("{sex} has {share:.0%}", sex=row.sex, share=row.event_share)

        return [Limit("balanced", "No sex dominates.", "event_share", offence, highest=self.most, blocking=False)]

    def compute(self, given):
        events = given.pool(self.experience).cells().groupby("sex")["events"].sum()
        frame = (events / events.sum()).rename("event_share").reset_index()
        return Computed(frame, Bars(frame, "sex", ["event_share"]), {"events": float(events.sum())})
'''
STEP = '''
from typing import ClassVar

from tafelwerk.recipe.curves import join_curves
from tafelwerk.recipe.limits import Limit
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.steps.base import Outcome, Step


class Lift(Step):
    """Add a constant to every rate."""

    key: ClassVar[str] = "lift"
    heading: ClassVar[str] = "Rates lifted"

    by: float
    """What is added."""

    def checks(self):
        def offence(row):
            return Message("age {age} is too low", age=row.age)

        return [Limit("lifted", "No rate lies below the constant.", "rate", offence, lowest=self.by)]

    @classmethod
    def plots(cls, applied):
        return {cls.key: Lines(join_curves(applied.after), "age", "rate")}

    def apply(self, rates, context):
        return Outcome(rates + self.by, {"lowest": float(rates.min())})
'''
STUDY = """
format: 1
name: extended
sources: {pool: {kind: cells, path: pool.csv}}
tables: {q: {experience: pool, second_order: [lift: {by: 0.001}]}}
analyses: {shares: {kind: event_shares, experience: pool, most: 0.7}}
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The command line of a copy of the product that has the two files more, and the folder that it runs in."""
    folder = tmp_path_factory.mktemp("extended")
    package = folder / "site" / "tafelwerk"
    for layer in (path.parent for path in REPOSITORY.glob("*/__init__.py")):
        shutil.copytree(layer, package / layer.name)
    shutil.copy(REPOSITORY / "dagster.yaml", package)
    write(package, {"__init__.py": "", "recipe/analysis/event_shares.py": ANALYSIS, "recipe/steps/lift.py": STEP})
    pool = cells(range(30, 40))
    write(
        folder,
        {"study.yaml": STUDY, "pool.csv": csv(pool.assign(events=pool["sex"].map({"male": 300, "female": 100})))},
    )

    def call(*arguments):
        result = command(*arguments, cwd=folder, PYTHONPATH=str(package.parent))
        assert result.returncode == 0, result.stderr
        return result.stdout

    return call, folder


@pytest.fixture(scope="module")
def release(extended):
    call, folder = extended
    call("run", ".", "--year", 2026)
    return Published(folder / "workspace" / "releases" / "extended" / "2026.1")


@pytest.mark.slow
class TestOneFileEach:
    def test_the_schema_describes_them(self, extended):
        schema = json.loads(extended[0]("schema"))
        definitions = schema["definitions"]
        assert "event_shares" in schema["properties"]["analyses"]["additionalProperties"]["properties"]["kind"]["enum"]
        most = definitions["EventShares"]["properties"]["most"]
        assert most["description"] == "The share above which one sex dominates."
        assert definitions["Step"]["anyOf"][0]["properties"]["lift"]["description"] == "Add a constant to every rate."
        assert definitions["LiftKeyed"]["anyOf"][0]["properties"]["by"]["description"] == "What is added."

    def test_the_release_has_their_figures(self, release):
        assert release.frame("rates").query("sex == 'male'")["second_order"].to_numpy() == pytest.approx(0.004)
        assert release.frame("analysis_shares").to_numpy().tolist() == [["female", 0.25], ["male", 0.75]]
        assert "Share of all events" in (release.folder / "datapackage.json").read_text("utf-8")

    def test_the_lineage_has_their_parameters(self, release):
        (step,) = (each for each in release.lineage["tables"]["q"]["steps"] if each["step"] == "lift")
        men = next(use for use in step["curves"] if use["sex"] == "male")
        assert (men["parameters"]["by"], men["fitted"]) == (0.001, {"lowest": 0.003})
        result = release.lineage["results"]["shares"]
        assert (result["parameters"]["most"], result["found"]) == (0.7, {"events": 4000})

    def test_their_checks_are_made(self, release):
        checks = {each["check"]: each for each in json.loads((release.folder / "checks.json").read_bytes())["checks"]}
        assert (checks["lifted"]["passed"], checks["lifted"]["blocking"]) == (True, True)
        assert (checks["balanced"]["passed"], checks["balanced"]["message"]) == (False, "male has 75%")

    def test_the_report_has_their_headings_and_plots(self, release):
        report = (release.folder / "report.html").read_text("utf-8")
        for text in ("Rates lifted", "Shares of the events", "Share of all events", "75.0\u00a0%", "Male has 75%"):
            assert text in report
        assert 'id="plot-q-lift"' in report and 'id="plot-shares-event_shares"' in report


def test_the_order_does_not_depend_on_the_files():
    assert list(STEPS) == sorted(STEPS)


def test_two_files_cannot_declare_one_key(tmp_path, monkeypatch):
    source = "class Base: ...\n"
    twin = "from twins import Base\nclass Twin(Base):\n    key = 'twin'\n"
    write(tmp_path, {"twins/__init__.py": source, "twins/one.py": twin, "twins/other.py": twin})
    monkeypatch.syspath_prepend(tmp_path)
    from twins import Base

    with pytest.raises(TypeError, match=r"twins\.one and twins\.other both declare 'twin'"):
        discover("twins", Base)
