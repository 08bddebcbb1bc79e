"""Which side of a table is the safe one for which product."""

from collections.abc import Iterable, Iterator, Mapping

from tafelwerk.recipe.meaning import Side
from tafelwerk.recipe.meeting import WORDS
from tafelwerk.recipe.message import Message


def safe_side(product: str, role: str) -> Side:
    """What starts a benefit must be loaded upwards, and what ends or prevents one downwards."""
    starts_a_benefit = "incidence" in role or product in ("term", "endowment")
    return "up" if starts_a_benefit else "down"


def on_the_unsafe_side(basis: str, product: str, roles: Iterable[str], sides: Mapping[str, Side]) -> Iterator[Message]:
    for role in roles:
        if role in sides and sides[role] != safe_side(product, role):
            yield Message(
                "in '{basis}', `{role}` is loaded {side}, which is the unsafe side for `{product}`; "
                "name a table with `direction: {direction}`",
                basis=basis,
                role=role,
                side=WORDS[sides[role]],
                product=product,
                direction=safe_side(product, role),
            )
