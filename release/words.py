"""Words and numbers in the study's language."""

import math
from dataclasses import dataclass
from typing import Any

from tafelwerk.release.german import GERMAN


@dataclass(frozen=True)
class Words:
    language: str = "en"

    def __call__(self, text: str, /, **values: Any) -> str:
        """Translate one of the product's own phrases. Users' text goes in `values`."""
        translated = GERMAN.get(text, text) if self.language == "de" else text
        return translated.format(**values) if values else translated

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """With thousands separators; to six significant digits unless `decimals` is given."""
        if value is None or not math.isfinite(value):
            return "–"
        if decimals is None:
            places = max(0, 5 - math.floor(math.log10(abs(value)))) if value else 0
            text = f"{value:,.{min(places, 12)}f}"
            text = text.rstrip("0").rstrip(".") if "." in text else text
        else:
            text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
        return (text.translate(str.maketrans(",.", ".,")) if self.language == "de" else text).replace("-", "−")

    def percent(self, value: float | None, decimals: int | None = 1) -> str:
        return "–" if value is None or not math.isfinite(value) else f"{self.number(100 * value, decimals)}\u00a0%"
