"""Mistakes that a user can put right. The command line prints them without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from tafelwerk.actuarial.errors import MethodError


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


@contextmanager
def blame(place: str) -> Iterator[None]:
    """Put the place in front of a user's error."""
    try:
        yield
    except MethodError as error:
        raise DataError(f"{place}: {error}") from None
    except TafelwerkError as error:
        raise type(error)(f"{place}: {error}") from None
