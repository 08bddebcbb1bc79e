"""Words and numbers in the study's language."""

import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tafelwerk.recipe.catalogue import HEADINGS

_OWN_WORDS = ("product", "sex", "state", "swapped")
_OWN_VALUES = (("variant", "as declared"), ("sub_portfolio", "total"), ("remark", "withheld"))


@cache
def german() -> dict[str, str]:
    return json.loads((Path(__file__).parent / "templates" / "german.json").read_bytes())


@dataclass(frozen=True)
class Words:
    language: str = "en"

    def __call__(self, text: str, /, **values: Any) -> str:
        """Translate one of the product's own phrases. Users' text goes in `values`."""
        translated = german().get(text, text) if self.language == "de" else text
        return translated.format(**values) if values else translated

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
        return (text.translate(str.maketrans(",.", ".,")) if self.language == "de" else text).replace("-", "−")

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
