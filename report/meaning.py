"""What a table is, in words."""

from tafelwerk.recipe.meeting import WORDS
from tafelwerk.recipe.message import Message
from tafelwerk.release.lineage import TableRecord
from tafelwerk.release.table_list import meaning_of
from tafelwerk.report.words import Words


def what_it_is(table: TableRecord, words: Words) -> str:
    """A sentence for each thing that is known, and one that names the rest."""
    meaning = meaning_of(table)
    has_trend = any(use["birth_year"] for step in table["steps"] for use in step.get("curves", ()))
    said, unknown = [], []
    if meaning.event:
        said.append(Message("The event is {event}.", event=WORDS.get(meaning.event, meaning.event)))
    else:
        unknown.append(Message("the event"))
    if meaning.age:
        said.append(Message("Age goes by {age}.", age=WORDS[meaning.age]))
    else:
        unknown.append(Message("the definition of age"))
    if has_trend:
        said.append(Message("It goes by year of birth."))
    elif meaning.period:
        said.append(Message("It stands for {years}.", years="–".join(map(str, dict.fromkeys(meaning.period)))))
    else:
        unknown.append(Message("the years"))
    if meaning.late_claims is not None:
        said.append(
            Message("Late claims are included.") if meaning.late_claims else Message("Late claims are not included.")
        )
    if meaning.safe_side:
        said.append(Message("The first order is loaded {side}.", side=WORDS[meaning.safe_side]))
    if unknown:
        said.append(Message("Not known: {things:, }.", things=unknown))
    return " ".join(map(words.say, said))
