"""What a source's rates or cells stand for: as the study declares it, or else as the files say of themselves."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tafelwerk.intake.vocabulary import REASON_WORDS, word
from tafelwerk.recipe.meaning import USUAL_EVENTS, Meaning, in_common
from tafelwerk.recipe.records import Declared
from tafelwerk.recipe.sources import Source
from tafelwerk.release.lineage import InputRecord

_EVENT_OF_CONTENT = {
    "mortality": "death",
    "life table": "death",
    "cso": "death",
    "claim incidence": "disability",
    "recovery": "reactivation",
    "termination voluntary": "lapse",
}
"""By words in an XTbML file's content type."""


def event_named(name: str | None) -> str | None:
    """`Tod` and `death` are one event."""
    usual = REASON_WORDS.get(word(name or ""))
    return usual if usual in USUAL_EVENTS else name


def _of_file(dialect: Declared) -> Meaning:
    if dialect.get("format") in ("hmd", "genesis"):
        return Meaning("death", "last_birthday")
    content = dialect.get("content", "").casefold()
    return Meaning(
        next((event for words, event in _EVENT_OF_CONTENT.items() if words in content), None), dialect.get("age")
    )


def source_meaning(source: Source, inputs: Sequence[InputRecord]) -> Meaning:
    meaning = in_common(_of_file(each.get("dialect", {})) for each in inputs)
    declared = {key: getattr(source, key, None) for key in ("event", "age", "period", "late_claims", "safe_side")}
    declared["event"] = event_named(declared["event"])
    return replace(meaning, **{key: value for key, value in declared.items() if value is not None})


def period_of(labels: Sequence[object]) -> tuple[int, int] | None:
    """The years of one label such as 2019 or 2020/22, as statistical offices write them."""
    found = re.fullmatch(r"(\d{4})(?:[/-](\d{2}|\d{4}))?", str(labels[0])) if len(labels) == 1 else None
    if not found:
        return None
    first, last = int(found[1]), found[2] or found[1]
    return first, int(last) if len(last) == 4 else first + (int(last) - first) % 100
