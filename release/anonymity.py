"""Keep companies' names and contracts' ids out of a release."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tafelwerk.intake.vocabulary import HEADERS, REASON_WORDS, SEX_WORDS, plain, word
from tafelwerk.recipe.message import Message
from tafelwerk.release.checks import CheckResult
from tafelwerk.release.private import PrivateDetails

WITHHELD = "withheld"
_NAMING_HEADERS = frozenset().union(*(HEADERS[name] for name in ("company", "pool", "id", "person")))
_HEADER = "# Whatever names a company or a contract is withheld here. records/ has the study as it was run.\n"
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
    "accepted_by",
)


_ORDINARY = """
versicherung versicherungen lebensversicherung leben life insurance assurance gmbh vvag ltd plc inc group gruppe
company companies unternehmen gesellschaft firma pool delivery deliveries lieferung lieferungen data daten file datei
policies policen bestand claims schaeden leistungen records cells zellen export extract final neu new old alt
corrected korrigiert korrektur copy kopie version stand part teil simulated test sheet tabelle table mortality
sterblichkeit experience csv txt xls xlsx parquet the and for und der die das von fuer first second order active
extracts snapshots inforce year years ends exits abgaenge bestaende leistungsfaelle
aktive disabled invalide lives smoker smokers raucher nichtraucher annuity rente renten exposures
"""
"""Words in a file's name that tell nothing about whose it is."""
_SPELLINGS = {"ae": "(?:ae|ä)", "oe": "(?:oe|ö)", "ue": "(?:ue|ü)", "ss": "(?:ss|ß)"}


def pool_names(sources: dict[str, PrivateDetails], inputs: dict[str, dict[str, str]]) -> list[list[str]]:
    """For each real source with several companies: their names, and the distinctive words of those and of its files."""
    pools = []
    for source, details in sources.items():
        companies, files = details.get("companies", []), list(inputs.get(source, ()))
        if len(companies) > 1 and not all(name.startswith("simulated_") for name in companies):
            files = [name for name in files if name not in details.get("maps", ())]
            pools.append([*companies, *_distinctive_words(companies), *_distinctive_words(files)])
    return pools


def _distinctive_words(names: list[str]) -> list[str]:
    """'Alpina' in Alpina_2025.csv or AlpinaLeben.csv; but no word that all the names have."""
    split = [re.sub(r"(?<=[a-zäöü])(?=[A-ZÄÖÜ])", " ", name) for name in names]
    words = [set(re.findall(r"[^\W\d_]{3,}", plain(name))) for name in split]
    known = set(_ORDINARY.split()).union(SEX_WORDS, REASON_WORDS, *HEADERS.values())
    return sorted(set.union(*words) - set.intersection(*words) - known) if words else []


def _any_spelling(name: str) -> str:
    pattern = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", plain(name))))
    return re.sub("|".join(_SPELLINGS), lambda letters: _SPELLINGS[letters[0]], pattern)


class Anonymiser:
    def __init__(self, companies: Iterable[str]) -> None:
        # Names such as '1' or 'a' cannot be told from other text, and give nothing away there.
        names = sorted(
            {name for name in companies if len(name) > 2 and re.search(r"[^\W\d_]", name)},
            key=lambda name: (-len(name), name),
        )
        # A name may adjoin a digit or a capital, as in Alpina2025 and AlpinaLeben, and the s of a genitive.
        capital, spellings = "(?-i:(?<=[a-z])(?=[A-Z]))", "|".join(map(_any_spelling, names))
        pattern = rf"(?:{capital}|(?<![^\W\d_]))({spellings})(?-i:s)?(?:{capital}|(?![^\W\d_]))"
        self._pattern = re.compile(pattern if names else "(?!)", re.IGNORECASE)

    def text(self, text: str) -> str:
        return self._pattern.sub(f"[{WITHHELD}]", text)

    def message(self, message: Message) -> Message:
        cleaned = message.with_texts(self.text)
        # A name may also run across a template's words and a value. Then only the finished text can be cleaned.
        english = self.text(str(cleaned))
        return cleaned if english == str(cleaned) else Message.of(english)

    def check(self, result: CheckResult) -> CheckResult:
        cells = [
            {key: self.text(value) if isinstance(value, str) else value for key, value in cell.items()}
            for cell in result.cells
        ]
        message, observed = (self.message(each) if each else None for each in (result.message, result.observed))
        return replace(result, message=message, observed=observed, cells=cells)

    def data(self, value: Any, is_free_text: bool = False) -> Any:
        """A study or lineage without filters on companies or ids, delivery patterns and names in free text."""
        if isinstance(value, list):
            return [self.data(item, is_free_text) for item in value]
        if not isinstance(value, dict):
            return self.text(value) if is_free_text and isinstance(value, str) else value
        cleaned = {
            key: self.data(item, key in _FREE_TEXT or (is_free_text and key in ("male", "female")))
            for key, item in value.items()
        }
        if word(str(value.get("column"))) in _NAMING_HEADERS:
            cleaned |= {key: [WITHHELD] for key in ("values", "exclude", "range") if value.get(key) is not None}
        if ("kind" in value or "path" in value) and value.get("deliveries"):
            readings = cleaned["deliveries"].values()
            cleaned["deliveries"] = {f"{WITHHELD} {number}": each for number, each in enumerate(readings, 1)}
        return cleaned

    def study(self, text: str) -> str:
        """The study as written if it names no company; else its content, cleaned, without comments."""
        # Late, so that reading a release needs neither YAML nor the study model.
        from ruamel.yaml import YAML

        from tafelwerk.recipe.study_file import declared_in

        declared = declared_in(text)
        cleaned, comments = self.data(declared), "\n".join(re.findall(r"#.*", text))
        if cleaned == declared and self.text(comments) == comments:
            return text
        yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
        yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
        yaml.dump(cleaned, stream)
        return _HEADER + stream.getvalue()
