"""A message is an English template with named values, so that it can be said in another language later.

    Message("{file}, row {row}: the rate is {rate:g}", file="pool.csv", row=12, rate=1.5)

| A value that is | is written |
|---|---|
| a number | by its format, such as `:,.0f` or `:.1%`, with the marks of the language |
| a text | as it stands: it is the user's, and never translated |
| a message | in the same language |
| a list of these | joined by commas, or by what follows the colon, as in `{names: and }` |

The template is always a literal, because the test of the catalogue finds it in the source.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from string import Formatter
from typing import Any, NotRequired, Protocol, TypeAlias

from typing_extensions import TypedDict

Value: TypeAlias = "str | int | float | Message | tuple[Value, ...]"


class StoredMessage(TypedDict):
    """A message in JSON's own types."""

    template: str
    plural: NotRequired[str]
    values: dict[str, object]
    """A message among them is stored likewise, and a tuple as a list."""


class Language(Protocol):
    def template_of(self, message: "Message") -> str: ...

    def localised(self, number: str) -> str:
        """A number that is written the English way, with this language's marks."""


@dataclass(frozen=True, init=False)
class Message:
    template: str
    plural: str | None
    """As in gettext's `ngettext`: the template where the value `count` is not 1."""
    values: dict[str, Value]

    def __init__(self, template: str, plural: str | None = None, /, **values: object) -> None:
        formats = placeholders(template) | placeholders(plural or "")
        if plural:
            formats.setdefault("count", "")
        if formats.keys() != values.keys():
            raise ValueError(f"'{template}' takes the values {sorted(formats)}, not {sorted(values)}")
        shown = {name: _as_shown(value, formats[name]) for name, value in values.items()}
        vars(self).update(template=template, plural=plural, values=shown)

    @classmethod
    def of(cls, text: "Message | str") -> "Message":
        """A plain text becomes a message that reads the same in every language."""
        return text if isinstance(text, Message) else Message("{text}", text=text)

    @property
    def english_template(self) -> str:
        return self.plural if self.plural and self.values["count"] != 1 else self.template

    def __str__(self) -> str:
        return self.in_language(_English())

    def __hash__(self) -> int:
        return hash(str(self))

    def __lt__(self, other: "Message") -> bool:
        return str(self) < str(other)

    def in_language(self, language: Language) -> str:
        pieces = []
        for literal, name, form, _ in Formatter().parse(language.template_of(self)):
            pieces.append(literal)
            if name:
                pieces.append(_written(self.values[name], form or "", language))
        return "".join(pieces)

    def with_texts(self, change: Callable[[str], str]) -> "Message":
        """The same message, with `change` applied to every text in it, however deep."""

        def changed(value: Value) -> Value:
            if isinstance(value, Message):
                return value.with_texts(change)
            if isinstance(value, tuple):
                return tuple(map(changed, value))
            return change(value) if isinstance(value, str) else value

        return Message(self.template, self.plural, **{name: changed(value) for name, value in self.values.items()})

    def stored(self) -> StoredMessage:
        """The message in JSON's own types."""
        values = {name: _stored(value) for name, value in self.values.items()}
        if self.plural:
            return {"template": self.template, "plural": self.plural, "values": values}
        return {"template": self.template, "values": values}

    @classmethod
    def from_stored(cls, stored: StoredMessage | str) -> "Message":
        """Earlier versions stored the English text alone."""
        if isinstance(stored, str):
            return cls.of(stored)
        values = {name: _from_stored(value) for name, value in stored["values"].items()}
        return cls(stored["template"], stored.get("plural"), **values)


def own_word(text: str, words: Iterable[Message]) -> Message | str:
    """For a column that holds the product's words among users' ones: the message that reads so, or else the text."""
    return next((word for word in words if str(word) == text), text)


def placeholders(template: str) -> dict[str, str]:
    """The names in a template, each with its format."""
    return {name: form or "" for _, name, form, _ in Formatter().parse(template) if name}


class _English:
    def template_of(self, message: Message) -> str:
        return message.english_template

    def localised(self, number: str) -> str:
        return number


def _as_shown(value: object, form: str) -> Value:
    """A number keeps only the digits that are shown, so that the values give away no more than the text does."""
    if isinstance(value, Message):
        return value
    if isinstance(value, list | tuple):
        return tuple(_as_shown(each, "") for each in value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return str(value)
    if isinstance(value, Integral) and form in ("", ","):
        return int(value)
    shown = format(float(value), form)
    if not math.isfinite(value):
        return shown  # JSON has no such number
    return float(shown.replace(",", "").replace("%", "e-2"))


def _written(value: Value, form: str, language: Language) -> str:
    if isinstance(value, Message):
        return value.in_language(language)
    if isinstance(value, tuple):
        return (form or ", ").join(_written(each, "", language) for each in value)
    return value if isinstance(value, str) else language.localised(format(value, form))


def _stored(value: Value) -> Any:
    if isinstance(value, tuple):
        return [_stored(each) for each in value]
    return value.stored() if isinstance(value, Message) else value


def _from_stored(stored: Any) -> Value:
    if isinstance(stored, list):
        return tuple(map(_from_stored, stored))
    return stored if isinstance(stored, str | int | float) else Message.from_stored(stored)
