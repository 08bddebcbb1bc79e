"""Failed checks as a reader wants them: one entry for one cause, in the report's language."""

import re
from dataclasses import dataclass

from tafelwerk.actuarial.goodness import TESTS
from tafelwerk.release.checks import WITHHELD_MESSAGE, CheckEntry, published_message
from tafelwerk.report.words import Words

_SCATTER = ("chi_square", "standardised_residuals", "deviance_residuals")
_PLOT_OF_STAGE = {
    "graduated": "graduation",
    "extrapolated": "extrapolation",
    "second_order": "extrapolation",
    "loading": "first_order",
}


@dataclass(frozen=True)
class Failure:
    """The checks of one stage that fail for one cause."""

    owner: str
    """The source, table or result; empty for the release."""
    plot: str
    """The plot that explains it."""
    checks: list[str]
    is_blocking: bool
    text: str


def findings(checks: list[CheckEntry], words: Words) -> list[Failure]:
    """The failures among the entries of a checks.json, blocking ones first."""
    grouped: dict[tuple[str, str], list[CheckEntry]] = {}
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
        found.append(Failure("".join(owner), plot, names, own[0]["blocking"], text))
    return sorted(found, key=lambda each: not each.is_blocking)


def _in_words(check: CheckEntry, words: Words) -> str:
    message = published_message(check)
    text = words.say(message).rstrip(".") + "."
    if message == WITHHELD_MESSAGE:
        return words("This does not hold: {rule}", rule=words(check["description"])) + " " + text
    return text[0].upper() + text[1:] if re.match(r"[^\W\d]+[ ,:]", text) and not re.match(r"\S+[:,] ", text) else text


def _fit_in_words(failed: list[CheckEntry], words: Words) -> str:
    names = [each["check"] for each in failed]
    sentences = []
    if any(name in _SCATTER for name in names):
        sentences.append(words("The raw rates scatter about the graduation more than chance allows."))
    if any(name not in _SCATTER for name in names):
        sentences.append(words("The residuals follow a pattern."))
    tests = ", ".join(words(name.replace("_", " ")) for name in names)
    advice = words("Look at the residuals: the graduation may be too smooth, or the pool may mix unlike risks.")
    return " ".join([*sentences, words("Failed tests: {tests}.", tests=tests), advice])
