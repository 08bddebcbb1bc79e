"""Keep companies' names out of a release."""

import io
import re
from collections.abc import Iterable
from typing import Any

from ruamel.yaml import YAML

WITHHELD = "withheld"
_NAMING_COLUMNS = ("company", "pool")
_HEADER = "# Whatever names a company is withheld here. The workspace's records/ folder has the study as it was run.\n"
_FREE_TEXT = (
    "title",
    "description",
    "reason",
    "credit",
    "path",
    "message",
    "observed",
    "sheet",
    "header",
    "file",
    "accepted",
)


class Anonymiser:
    def __init__(self, companies: Iterable[str]) -> None:
        # Names such as '1' or 'a' cannot be told from other text, and give nothing away there.
        names = sorted(
            {name for name in companies if len(name) > 2 and re.search(r"[^\W\d_]", name)},
            key=lambda name: (-len(name), name),
        )
        spellings = "|".join(r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", name))) for name in names)
        self._pattern = re.compile(rf"(?<![^\W_])({spellings})(?![^\W_])" if names else "(?!)", re.IGNORECASE)

    def text(self, text: str) -> str:
        return self._pattern.sub(f"[{WITHHELD}]", text)

    def data(self, value: Any, is_free_text: bool = False) -> Any:
        """A study's or lineage's content without company filters, delivery patterns and names in free text."""
        if isinstance(value, list):
            return [self.data(item, is_free_text) for item in value]
        if not isinstance(value, dict):
            return self.text(value) if is_free_text and isinstance(value, str) else value
        cleaned = {
            key: self.data(item, key in _FREE_TEXT or (is_free_text and key in ("male", "female")))
            for key, item in value.items()
        }
        if str(value.get("column")).strip().lower() in _NAMING_COLUMNS:
            cleaned |= {key: [WITHHELD] for key in ("values", "exclude") if value.get(key) is not None}
        if "kind" in value and value.get("deliveries"):
            readings = cleaned["deliveries"].values()
            cleaned["deliveries"] = {f"{WITHHELD} {number}": each for number, each in enumerate(readings, 1)}
        return cleaned

    def study(self, text: str) -> str:
        """The study as written if it names no company; else its content, cleaned, without comments."""
        yaml = YAML(typ="safe", pure=True)
        declared = yaml.load(text)
        cleaned, comments = self.data(declared), "\n".join(re.findall(r"#.*", text))
        if cleaned == declared and self.text(comments) == comments:
            return text
        stream = io.StringIO()
        yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
        yaml.dump(cleaned, stream)
        return _HEADER + stream.getvalue()
