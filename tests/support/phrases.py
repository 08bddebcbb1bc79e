"""The product's English phrases, as they stand in its source."""

import ast
import re
from functools import cache

from jinja2 import nodes

from support import REPOSITORY
from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.message import placeholders
from tafelwerk.report import paper

FOLDERS = ("actuarial", "recipe", "intake", "release", "report", "assets", "workbench", "pipelines")
TRANSLATING = ("Message", "words")
MAKING_A_CHECK = ("check", "warning")


@cache
def python_nodes():
    paths = [path for folder in FOLDERS for path in (REPOSITORY / folder).rglob("*.py")]
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def in_pages(kind):
    pages = (REPOSITORY / "report" / "templates").glob("*.html")
    return [node for page in pages for node in paper.templates().parse(page.read_text("utf-8")).find_all(kind)]


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def calls_of(*names):
    return [node for node in python_nodes() if isinstance(node, ast.Call) and name_of(node.func) in names and node.args]


def has_words(template):
    """'{file}: {doubt}' has none, and so needs no translation; '{names: and }' has one."""
    separators = [form for form in placeholders(template).values() if " " in form]
    return bool(re.search(r"[^\W\d]{2}", re.sub(r"(?<!{){\w+(:[^{}]*)?}", "", template) + "".join(separators)))


def to_translate():
    """The literals of `Message(...)`, `words(...)` and `w(...)`, the checks' descriptions, titles and headings."""
    phrases = {call.args[0].value for call in calls_of(*TRANSLATING) if isinstance(call.args[0], ast.Constant)}
    for call in in_pages(nodes.Call):
        if getattr(call.node, "name", None) == "w" and isinstance(call.args[0], nodes.Const):
            phrases.add(call.args[0].value)
    for node in python_nodes():
        if isinstance(node, ast.FunctionDef) and set(map(name_of, node.decorator_list)) & set(MAKING_A_CHECK):
            phrases.add(" ".join(ast.get_docstring(node).split()))
    phrases |= {call.args[1].value for call in calls_of("Limit")}
    phrases |= {*paper.STEP_TITLES.values(), *paper.RESULT_TITLES.values(), *(each.label for each in HEADINGS.values())}
    return set(filter(has_words, phrases))


def within_reach():
    """Keys of studies and of fitted figures become labels too: `fit_level` is shown as 'Fit level'."""
    texts = {node.value for node in in_pages(nodes.Const)}
    for node in python_nodes():
        if isinstance(node, ast.Constant):
            texts.add(node.value)
        elif isinstance(node, ast.AnnAssign):
            texts.add(name_of(node.target))
        elif isinstance(node, ast.keyword):
            texts.add(node.arg)
    spaced = {text.replace("_", " ") for text in texts if isinstance(text, str)}
    return to_translate() | texts | spaced | {text.capitalize() for text in spaced}
