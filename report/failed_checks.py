"""Failed checks as a reader wants them: one finding for one cause, in the report's language."""

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tafelwerk.actuarial.goodness import TESTS
from tafelwerk.report.words import Words

_SCATTER = ("chi_square", "standardised_residuals", "deviance_residuals")
_PLOT_OF_STAGE = {
    "graduated": "graduation",
    "extrapolated": "extrapolation",
    "second_order": "extrapolation",
    "loading": "first_order",
}


@dataclass(frozen=True)
class Finding:
    owner: str
    """The source, table or result; empty for the release."""
    plot: str
    """The plot that explains it."""
    checks: list[str]
    is_blocking: bool
    text: str


@cache
def _german_phrases() -> list[tuple[re.Pattern[str], str]]:
    """A check writes its message in English, from fixed phrases. Here {} stands for what lies between them."""
    phrases = json.loads((Path(__file__).parent / "templates" / "german_findings.json").read_bytes())
    patterns = []
    for english in sorted(phrases, key=len, reverse=True):
        pattern = re.escape(english).replace(r"\{\}", "([^;]+?)")
        edges = [r"(?<![\w'`/.-])" * english[0].isalpha(), r"(?![\w'`/])" * english[-1].isalpha()]
        patterns.append((re.compile(pattern.join(edges)), phrases[english]))
    return patterns


def translated(message: str, words: Words) -> str:
    if words.language != "de":
        return message
    for pattern, german in _german_phrases():
        message = pattern.sub(lambda match, german=german: german.format(*match.groups()), message)  # type: ignore[misc]
    # Quoted names and keys stay as they are written.
    pieces = re.split(r"(`[^`]*`|'[^']*'|\b(?:19|20)\d\d\.\d{1,2}\b)", message)
    pieces[::2] = [re.sub(r"(?<=\d)[.,](?=\d)", lambda mark: ".,"[mark[0] == "."], piece) for piece in pieces[::2]]
    return "".join(pieces)


def findings(checks: list[dict[str, Any]], words: Words) -> list[Finding]:
    """Blocking ones first."""
    grouped: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for each in checks:
        if not each["passed"]:
            grouped.setdefault((each["asset"], "fit" if each["check"] in TESTS else each["check"]), []).append(each)
    found = []
    for (asset, cause), own in grouped.items():
        *owner, stage = asset.split("/")[1:]
        names, text = (
            [each["check"] for each in own],
            _fit_in_words(own, words) if cause == "fit" else _in_words(own[0], words),
        )
        plot = "residuals" if cause == "fit" else _PLOT_OF_STAGE.get(stage, stage)
        found.append(Finding("".join(owner), plot, names, own[0]["blocking"], text))
    return sorted(found, key=lambda each: not each.is_blocking)


def _in_words(check: dict[str, Any], words: Words) -> str:
    text = translated(check["message"], words).rstrip(".") + "."
    if check["message"] == WITHHELD_MESSAGE:
        return words("This does not hold: {rule}", rule=words(check["description"])) + " " + text
    return text[0].upper() + text[1:] if re.match(r"[^\W\d]+[ ,:]", text) and not re.match(r"\S+[:,] ", text) else text


WITHHELD_MESSAGE = "The workspace has the details."


def _fit_in_words(failed: list[dict[str, Any]], words: Words) -> str:
    names = [each["check"] for each in failed]
    scatters, has_pattern = any(name in _SCATTER for name in names), any(name not in _SCATTER for name in names)
    sentences = [words("The raw rates scatter about the graduation more than chance allows.")] * scatters
    sentences += [words("The residuals follow a pattern.")] * has_pattern
    tests = ", ".join(words(name.replace("_", " ")) for name in names)
    advice = words("Look at the residuals: the graduation may be too smooth, or the pool may mix unlike risks.")
    return " ".join([*sentences, words("Failed tests: {tests}.", tests=tests), advice])
