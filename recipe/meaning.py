"""What a set of rates or an experience stands for. What is not known stays None, and is never assumed."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Literal

from typing_extensions import TypedDict

from tafelwerk.recipe.curves import Curve

AgeDefinition = Literal["last_birthday", "nearest", "calendar", "anniversary"]
Side = Literal["up", "down"]
YEAR_OF_AGE_BEGINS: dict[AgeDefinition, float] = {
    "last_birthday": 0.0,
    "nearest": -0.5,
    "calendar": -0.5,
    "anniversary": -0.5,
}
"""The mean exact age at which the age x begins, less x."""
USUAL_EVENTS = ("death", "disability", "reactivation", "lapse")
"""Only these are told apart. Any other name might be a user's word for one of them."""


class MeaningRecord(TypedDict):
    """A `Meaning` as JSON."""

    event: str | None
    age: AgeDefinition | None
    period: list[int] | None
    late_claims: bool | None
    fitted_to: str | None
    safe_side: Side | None
    open_age: int | None
    mean_year: float | None


@dataclass(frozen=True)
class Meaning:
    event: str | None = None
    age: AgeDefinition | None = None
    period: tuple[int, int] | None = None
    """The first and last calendar year. Of a generation table, those of its base table."""
    late_claims: bool | None = None
    """Whether the claims that are not yet reported are in it."""
    fitted_to: str | None = None
    """The experience whose level it has, as `study/table`. An experience names itself here."""
    safe_side: Side | None = None
    """The side to which it is loaded."""
    open_age: int | None = None
    """The last age, where that stands for all later ones too, as `90+` does."""
    mean_year: float | None = None
    """Of the events that it is fitted to, where their years are known."""

    def as_record(self) -> MeaningRecord:
        return {**asdict(self), "period": list(self.period) if self.period else None}  # type: ignore[typeddict-item]

    @classmethod
    def of(cls, record: MeaningRecord | None) -> "Meaning":
        """A release from before version 0.3 has no record."""
        if record is None:
            return cls()
        period = (record["period"][0], record["period"][1]) if record["period"] else None
        return cls(
            record["event"],
            record["age"],
            period,
            record["late_claims"],
            record["fitted_to"],
            record["safe_side"],
            record["open_age"],
            record["mean_year"],
        )

    def middle_year(self) -> float | None:
        """The year whose level it has. In a growing pool, that is later than the middle of the period."""
        if self.period is None:
            return None
        is_over_years = self.mean_year and self.period[0] < self.period[1]
        return self.mean_year if is_over_years else sum(self.period) / 2

    def is_one_year_of(self, observed: "Meaning") -> bool:
        """Whether it is fitted to this experience, but stands for just one of its years."""
        if not (self.fitted_to and self.period and observed.period):
            return False
        return (
            self.fitted_to == observed.fitted_to and self.period[0] == self.period[1] and self.period != observed.period
        )


def in_common(meanings: Iterable[Meaning]) -> Meaning:
    """What all of them say."""
    distinct = set(meanings)
    values = {each.name: {getattr(meaning, each.name) for meaning in distinct} for each in fields(Meaning)}
    return Meaning(**{name: own.pop() for name, own in values.items() if len(own) == 1})


class Meanings(dict[Curve, Meaning]):
    """By curve, because a step may apply to one sex or duration alone."""

    @classmethod
    def alike(cls, meaning: Meaning) -> "Meanings":
        return cls({Curve("unisex"): meaning})

    def of(self, curve: Curve) -> Meaning:
        """A curve that the table lacks, such as one that a step adds, has what the curves that it comes from share."""
        for own in (curve, curve._replace(birth_year=None), Curve(curve.sex)):
            if own in self:
                return self[own]
        return in_common([meaning for own, meaning in self.items() if own.sex == curve.sex] or self.values())

    def whole(self) -> Meaning:
        return in_common(self.values())

    def as_records(self) -> list[tuple[Curve, MeaningRecord]]:
        own = Meanings.alike(self.whole()) if len(set(self.values())) == 1 else self
        return [(curve, meaning.as_record()) for curve, meaning in own.items()]

    @classmethod
    def from_records(cls, records: Iterable[tuple[Curve, MeaningRecord]]) -> "Meanings":
        return cls({Curve(*curve): Meaning.of(record) for curve, record in records})
