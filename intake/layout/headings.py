"""What the heading of a wide table's column says: its sex, duration and measure."""

import re
from collections.abc import Callable, Sequence

from tafelwerk.intake.vocabulary import HEADERS, SEX_WORDS, plain, without_units

Facets = dict[str, str]
ULTIMATE = "ultimate"
_DURATION_WORDS = HEADERS["duration"] | {"d", "dur", "jahr", "year", "policy"}
_ULTIMATE_WORDS = {"ultimate", "ult", "ultimativ", "ultimo", "schlusstafel"}


def tokens_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+ ?\+?", without_units(text))


def facets_of(text: str, measure_named: Callable[[str], str | None]) -> Facets:
    """Nothing, if the heading says anything else too. `numbered` marks a duration that is only a number."""
    facets: Facets = {}
    rest = []
    for token in tokens_of(text):
        if token in SEX_WORDS and "sex" not in facets:
            facets["sex"] = SEX_WORDS[token]
        elif token in _ULTIMATE_WORDS:
            facets["duration"] = ULTIMATE
        else:
            rest.append(token)
    numbers = [each for each in rest if each[0].isdigit()]
    if len(numbers) == 1 and "duration" not in facets and not measure_named("".join(rest)):
        if int(numbers[0].rstrip("+ ")) > 100:
            return {}
        words = [each for each in rest if each != numbers[0]]
        rest = [each for each in words if each not in _DURATION_WORDS]
        facets["duration"] = numbers[0].replace(" ", "")
        facets |= {"numbered": "yes"} if rest == words and "+" not in numbers[0] else {}
    if not rest:
        return facets
    measure = measure_named("".join(rest))
    return facets | {"measure": measure} if measure else {}


def facets_above(text: str, measure_named: Callable[[str], str | None]) -> Facets:
    """The same for a heading further up, where symbols such as q1(x) and F(y) name no duration and no sex."""
    return (
        {}
        if re.fullmatch(r"[^\W\d]_?\d* ?[(\[][xy][)\]]", plain(text)) and _has_index(text)
        else facets_of(text, measure_named)
    )


def _has_index(symbol: str) -> bool:
    return bool(re.search(r"\d", symbol)) or plain(symbol)[0] in SEX_WORDS


def is_numbering(row: Sequence[str]) -> bool:
    """Whether a row only numbers the columns: 1, 2, 3 or (1), (2), (3)."""
    cells = [plain(cell).strip("()[]. ") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    is_bracketed = any("(" in cell or "[" in cell for cell in row)
    numberings = [list(map(str, range(first, first + len(cells)))) for first in (0, 1)]
    return len(cells) >= 3 - is_bracketed and cells in numberings
