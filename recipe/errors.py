"""Mistakes that a user can put right. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class TafelwerkError(Exception):
    exit_status = 1


class DataError(TafelwerkError):
    """Bad data, a failed check, or a workspace that cannot be used."""


class StudyError(TafelwerkError):
    """A bad study or bad usage."""

    exit_status = 2


def suggest(word: object, known: Iterable[str]) -> str:
    """The nearest known word, or all of them where none is near."""
    options = sorted(known)
    if nearest := get_close_matches(str(word).casefold(), options, n=1):
        return f"did you mean '{nearest[0]}'?"
    return f"known: {', '.join(options[:30]) or 'none'}"
