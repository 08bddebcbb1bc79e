"""mypy holds the code to the types of the records. These tests hold what is really stored to the same types."""

import json

import pytest
from pydantic import ConfigDict, TypeAdapter, ValidationError

from support import REPOSITORY
from tafelwerk.release.checks import CheckEntry
from tafelwerk.release.files import json_bytes
from tafelwerk.release.index import IndexEntry, listed
from tafelwerk.release.lineage import Lineage
from tafelwerk.release.private import PrivateRecord
from tafelwerk.release.publish import Package, Resource
from tafelwerk.report.explaining import explain
from tafelwerk.report.explanation import Explanation

EARLIER = sorted((REPOSITORY / "tests" / "fixtures").rglob("lineage.json"))


def validated(kind, records):
    """A key that the type lacks is an error, and no value is converted."""
    return TypeAdapter(list[kind], config=ConfigDict(extra="forbid", strict=True)).validate_json(json_bytes(records))


def assert_typed(kind, *records):
    assert records
    assert validated(kind, records) == list(records)


def assert_files_typed(folder):
    assert_typed(Lineage, json.loads((folder / "lineage.json").read_bytes()))
    assert_typed(CheckEntry, *json.loads((folder / "checks.json").read_bytes())["checks"])
    package = json.loads((folder / "datapackage.json").read_bytes())
    assert_typed(Resource, *package.pop("resources"))
    assert_typed(Package, package)


@pytest.mark.parametrize("study", ["dav2008t", "company", "unisex", "dav2021_pool"])
def test_a_bundled_release_is_as_its_types_say(bundled, study):
    release = bundled(study).release
    assert_files_typed(release.folder)
    assert_typed(PrivateRecord, release.private)
    assert_typed(IndexEntry, *listed(release.folder.parent).values())


@pytest.mark.parametrize("lineage", EARLIER, ids=lambda path: "/".join(path.parts[-4:-1]))
def test_a_release_of_an_earlier_version_is_as_the_types_say(lineage):
    assert_files_typed(lineage.parent)


def test_an_explanation_is_as_its_type_says(bundled):
    assert_typed(Explanation, explain(bundled("dav2008t").release, "mortality", "male", 40, None, None))


def test_an_unknown_key_deep_in_a_lineage_is_noticed():
    lineage = json.loads(EARLIER[0].read_bytes())
    next(iter(lineage["tables"].values()))["steps"][0]["unheard_of"] = 1
    with pytest.raises(ValidationError, match="unheard_of"):
        validated(Lineage, [lineage])
