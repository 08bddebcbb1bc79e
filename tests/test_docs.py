import re
import subprocess
import sys
from importlib.metadata import packages_distributions

import pytest

from support import REPOSITORY, subclasses
from support.studies import derive
from tafelwerk.recipe.model import Model
from tafelwerk.recipe.study_file import BUNDLED

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
PINS = ("requirements.txt", "requirements-dev.txt")


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.is_file(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_study_key_is_documented():
    code = re.findall(r"```.*?```|`[^`]+`", "".join(page.read_text("utf-8") for page in PAGES), re.DOTALL)
    keys = {field.alias or name for model in subclasses(Model) for name, field in model.model_fields.items()}
    steps = {model.key for model in subclasses(Model) if hasattr(model, "key")}
    assert {"smoothing", "gompertz"} <= keys | steps
    assert (keys | steps) - set(re.findall(r"\w+", " ".join(code))) == set()


def test_the_study_shown_runs_on_the_starter_s_data(tmp_path):
    shown = re.findall(r"```yaml\n(.*?)```", (REPOSITORY / "docs/studies.md").read_text("utf-8"), re.DOTALL)[0]
    (tmp_path / "study.yaml").write_text(shown, "utf-8")
    cells = (BUNDLED / "_starter/experience.csv").read_text("utf-8")
    (tmp_path / "experience.csv").write_text(cells.replace("events", "deaths"), "utf-8")
    assert derive(tmp_path, tmp_path / "workspace").curve("mortality").index.tolist() == list(range(20, 112))


@pytest.mark.slow
def test_the_tutorial_and_every_python_snippet_run_with_the_product_s_own_dependencies(tmp_path, cli):
    tutorial = (REPOSITORY / "docs/tutorial.md").read_text("utf-8")
    for language, code in re.findall(r"```(sh|yaml)\n(.*?)```", tutorial, re.DOTALL):
        if language == "yaml":
            (tmp_path / "study.yaml").write_text(code, "utf-8")
        for line in code.splitlines() if language == "sh" else ():
            result = cli(*line.split()[1:])
            assert result.status == 0, (line, result.err)
    pinned = [set(re.findall(r"^[\w.-]+(?===)", (REPOSITORY / name).read_text(), re.MULTILINE)) for name in PINS]
    absent = [
        module
        for module, packages in packages_distributions().items()
        if {package.lower().replace("_", "-") for package in packages} <= pinned[1] - pinned[0]
    ]
    assert "pytest" in absent
    snippets = [
        code for page in PAGES for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    ]
    program = f"import sys\nsys.modules.update(dict.fromkeys({absent}))\nfor code in {snippets}: exec(code, {{}})"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
