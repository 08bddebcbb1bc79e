import json

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from support import REPOSITORY, subclasses
from support.studies import SMALL
from tafelwerk.recipe.model import Model
from tafelwerk.recipe.schema import explanation, study_schema
from tafelwerk.recipe.study_file import BUNDLED
from tafelwerk.release.files import plain_data

STUDIES = [*BUNDLED.glob("*/study.yaml"), *(REPOSITORY / "docs/examples").glob("*.yaml")]


def complaints(text):
    declared = json.loads(json.dumps(plain_data(YAML(typ="safe", pure=True).load(text))))
    return [error.message for error in Draft7Validator(study_schema()).iter_errors(declared)]


def test_it_is_a_schema():
    Draft7Validator.check_schema(study_schema())


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_editor_accepts_the_studies_that_run(path):
    assert complaints(path.read_text("utf-8")) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [("smoothing:", "smothing:"), ("kind: cells", "kind: cell"), ("direction: up", "direction: 1"), ("gompertz", "g")],
)
def test_an_editor_marks_a_slip(old, new):
    assert complaints(f"format: 1\nname: test\n{SMALL}") == []
    assert complaints(f"format: 1\nname: test\n{SMALL.replace(old, new)}")


def test_every_key_is_explained():
    for model in subclasses(Model):
        for name, field in model.model_fields.items():
            assert len(explanation(model, field.alias or name)) > 5


def test_init_points_the_study_at_its_schema(cli, tmp_path):
    assert cli("init", "mine").status == 0
    assert (
        (tmp_path / "mine/study.yaml")
        .read_text("utf-8")
        .startswith("# yaml-language-server: $schema=study.schema.json")
    )
    assert json.loads((tmp_path / "mine/study.schema.json").read_bytes()) == json.loads(cli("schema").out)
