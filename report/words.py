"""Words and numbers in the study's language."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.message import Message
from tafelwerk.report.translations import translations

_GERMAN_MARKS = str.maketrans({",": ".", ".": ",", "%": "\u00a0%"})
_OWN_WORDS = ("product", "sex", "state", "swapped")
_OWN_VALUES = (("variant", "as declared"), ("sub_portfolio", "total"), ("remark", "withheld"))


@cache
def german() -> dict[str, str]:
    """The German for each English phrase; of one with plural forms, the plural."""
    return {english: forms[-1] for english, forms in translations("de").forms.items()}


@dataclass(frozen=True)
class Words:
    language: str = "en"

    def __call__(self, text: str, /, **values: Any) -> str:
        """Translate one of the product's own phrases. Users' text goes in `values`."""
        translated = translations(self.language).of(text, values.get("count")) or text
        return translated.format(**values) if values else translated

    def say(self, message: Message) -> str:
        return message.in_language(self)

    def template_of(self, message: Message) -> str:
        translated = translations(self.language).of(message.template, message.values.get("count"))
        return translated or message.english_template

    def localised(self, number: str) -> str:
        """A number that is written the English way, with this language's marks."""
        return number.translate(_GERMAN_MARKS) if self.language == "de" else number

    def number(self, value: float | None, decimals: int | None = None, significant: int = 6) -> str:
        """With thousands separators; to so many significant digits unless `decimals` is given."""
        if value is None or not math.isfinite(value):
            return "–"
        if decimals is None:
            places = max(0, significant - 1 - math.floor(math.log10(abs(value)))) if value else 0
            text = f"{value:,.{min(places, 12)}f}"
            text = text.rstrip("0").rstrip(".") if "." in text else text
        else:
            text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
        return self.localised(text).replace("-", "−")

    def percent(self, value: float | None, decimals: int | None = 1) -> str:
        return "–" if value is None or not math.isfinite(value) else f"{self.number(100 * value, decimals)}\u00a0%"

    def heading(self, column: str) -> str:
        return self(HEADINGS[column].label) if column in HEADINGS else column

    def cell(self, column: str, value: Any) -> str:
        """A value of a valuation or an analysis."""
        style = HEADINGS[column].style if column in HEADINGS else "text"
        if value is None or str(value) in ("nan", "<NA>"):
            return self("lifelong") if column == "end_age" else "" if style == "text" else "–"
        if style == "text":
            is_own_word = column in _OWN_WORDS or (column, value) in _OWN_VALUES
            return self(value.replace("_", " ")) if is_own_word else value if isinstance(value, str) else f"{value:g}"
        if column in ("declared_value", "moved_to") and 1700 <= value <= 2300 and value == round(value):
            return f"{value:.0f}"  # most likely a year
        if style == "percent":
            return self.percent(value, 2 if abs(value) < 0.1 else 1)
        return self.number(
            value,
            {"whole": 0, "money": 0 if abs(value) >= 1e5 else 4 if 5e-5 <= abs(value) < 1 else 2}.get(style),
        )
