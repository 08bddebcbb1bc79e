"""Why a contract or a claim ends, as the numbers that the SQL works with."""

from difflib import get_close_matches

from tafelwerk.intake.vocabulary import REASON_WORDS, YES_WORDS, whole_number, word
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.sources import RecordsSource

IN_FORCE, OTHER_EXIT = -1, 0
"""The studied events count from 1, in the order declared."""
USUAL = {"death": -2, "lapse": -3, "disability": -4, "reactivation": -5, "expiry": -6, "change": -7}
"""The reasons that keep their meaning where they are not studied: nothing follows a death, for example."""
UNDECLARED = "other exit, not declared"
_OTHER_WORDS = ("other", "sonstige", "sonstiges")


def reason_word(text: str) -> str:
    number = whole_number(text)
    return word(text) if number is None else str(number)


class Reasons:
    def __init__(self, source: RecordsSource) -> None:
        self.events, self._is_strict = list(source.events), source.other_exits is not None
        others = [reason_word(code) for code in source.other_exits or ()]
        declared = {spelling: USUAL.get(REASON_WORDS.get(spelling, ""), OTHER_EXIT) for spelling in others}
        usual: dict[str, int] = {}
        self.meaning_of: dict[int, str] = {}
        """The usual reason that an event is, by its name or else by all its codes."""
        for number, (name, event) in enumerate(source.events.items(), 1):
            for code in (name, *event.codes):
                if declared.setdefault(reason_word(code), number) != number:
                    raise StudyError(f"the exit code '{code}' is declared for two reasons")
            meaning = REASON_WORDS.get(word(name))
            usual |= {spelling: number for spelling, each in REASON_WORDS.items() if meaning and each == meaning}
            by_codes = {REASON_WORDS.get(word(code), "") for code in event.codes}
            self.meaning_of[number] = meaning or (by_codes.pop() if len(by_codes) == 1 else "")
        self._known = usual | declared
        self._studied = [spelling for spelling, number in self._known.items() if number > 0 and len(spelling) > 2]

    def decode(self, value: str, header: str = "") -> int | None:
        spelling = reason_word(value)
        if spelling not in self._known and spelling in YES_WORDS and word(header) in REASON_WORDS:
            spelling = word(header)  # a yes/no column such as `died`
        if spelling in self._known:
            return self._known[spelling]
        if spelling in REASON_WORDS:
            return USUAL.get(REASON_WORDS[spelling], IN_FORCE)
        # 'deaht' and 'Unfalltod' must not pass as some other exit.
        resembles_event = get_close_matches(spelling, self._studied, cutoff=0.8) or any(
            each in spelling for each in self._studied
        )
        return None if self._is_strict or resembles_event else OTHER_EXIT

    def decode_known(self, value: str, header: str = "") -> int | None:
        """For the end of a claim, where an unknown word might be a reactivation or a death."""
        if reason_word(value) in _OTHER_WORDS:
            return OTHER_EXIT
        return self.decode(value, header) if self.is_declared(value) else None

    def is_declared(self, value: str) -> bool:
        return reason_word(value) in self._known or reason_word(value) in REASON_WORDS

    def codes(self) -> dict[str, list[int]]:
        """For each usual reason, the numbers that stand for it. A studied event comes first."""
        return {
            meaning: [*(number for number, each in self.meaning_of.items() if each == meaning), code]
            for meaning, code in USUAL.items()
        }

    def taken_as(self, code: int) -> str:
        return self.events[code - 1] if code > 0 else "no exit" if code == IN_FORCE else "other exit"

    def names(self) -> dict[int, str]:
        """The events and the usual reasons, by number."""
        return dict(enumerate(self.events, 1)) | {code: meaning for meaning, code in USUAL.items()}

    def translation_of(self, other: "Reasons") -> dict[int, int]:
        """From the numbers of another source to this one's."""
        spelt = {code: other.meaning_of.get(code) or name for code, name in other.names().items()}
        known = {code: self._known.get(reason_word(name)) for code, name in other.names().items()}
        return {code: known[code] or self.decode_known(name) or OTHER_EXIT for code, name in spelt.items()}
