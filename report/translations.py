"""The gettext catalogues in `locales/`. They are read as they are written, so nothing has to be compiled."""

import gettext
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

LOCALES = Path(__file__).parent / "locales"


@dataclass(frozen=True)
class Translations:
    forms: dict[str, tuple[str, ...]]
    """By English template: its translation, or one for each plural form."""
    form_for: Callable[[int], int]
    """The language's rule for the plural form that goes with a count."""

    def of(self, english: str, count: object = None) -> str | None:
        """Where the count is no whole number, the last plural form serves."""
        if not (forms := self.forms.get(english)):
            return None
        if len(forms) > 1 and isinstance(count, int | float) and count % 1 == 0:
            return forms[self.form_for(int(count))]
        return forms[-1]


def catalogue_file(language: str) -> Path:
    return LOCALES / language / "LC_MESSAGES" / "tafelwerk.po"


@cache
def translations(language: str) -> Translations:
    """English has no catalogue, because the source is written in it."""
    if not catalogue_file(language).is_file():
        return Translations({}, lambda count: 0)
    from babel.messages.pofile import read_po

    with catalogue_file(language).open("rb") as stream:
        catalogue = read_po(stream, abort_invalid=True)
    forms = {_forms(entry.id)[0]: _forms(entry.string or "") for entry in catalogue if entry.id and not entry.fuzzy}
    return Translations(forms, gettext.c2py(catalogue.plural_expr))


def _forms(text: str | tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text)
