"""The one rule for wherever two sets of rates meet, or rates meet an experience."""

from collections.abc import Iterator

from tafelwerk.recipe.meaning import USUAL_EVENTS, YEAR_OF_AGE_BEGINS, Meaning
from tafelwerk.recipe.message import Message

THE_TABLE, THE_EXPERIENCE = Message("the table"), Message("the experience")
WORDS = {
    "last_birthday": Message("the last birthday"),
    "nearest": Message("the nearest birthday"),
    "calendar": Message("the calendar year"),
    "anniversary": Message("the policy anniversary"),
    "death": Message("death"),
    "disability": Message("disability"),
    "reactivation": Message("reactivation"),
    "lapse": Message("lapse"),
    "up": Message("upwards"),
    "down": Message("downwards"),
}
"""For the values of a `Meaning`."""


def quoted(name: str) -> Message:
    return Message("'{name}'", name=name)


def disagreements(
    rates: Meaning, name: Message, other: Meaning, other_name: Message, same_event: bool = True
) -> Iterator[Message]:
    """Where `rates` do not fit `other`, each with what would make them. What either leaves unknown is passed over.

    Without `same_event` they are different decrements of the same lives, and only their ages must agree.
    """
    if rates.age and other.age and YEAR_OF_AGE_BEGINS[rates.age] != YEAR_OF_AGE_BEGINS[other.age]:
        yield Message(
            "{name} goes by {age} and {other} by {other_age}, so they are half a year apart; "
            "give the former the step `convert_age: {{to: {key}}}` first",
            name=name,
            age=WORDS[rates.age],
            other=other_name,
            other_age=WORDS[other.age],
            key=other.age,
        )
    if not same_event:
        return
    if rates.event in USUAL_EVENTS and other.event in USUAL_EVENTS and rates.event != other.event:
        yield Message(
            "{name} is of {event}, but {other} of {other_event}; name other rates, or correct `event:`",
            name=name,
            event=WORDS[rates.event],
            other=other_name,
            other_event=WORDS[other.event],
        )
    if rates.safe_side and other.safe_side and rates.safe_side != other.safe_side:
        yield Message(
            "{name} is loaded {side}, but {other} {other_side}; take the second order of the former",
            name=name,
            side=WORDS[rates.safe_side],
            other=other_name,
            other_side=WORDS[other.safe_side],
        )
