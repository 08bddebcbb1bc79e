"""Alternatives for one parameter, as a draft's report sets them side by side."""

from typing_extensions import TypedDict


class Generation(TypedDict, total=False):
    """What a contract needs beyond its other columns to be priced on a generation table."""

    birth_year: int


class ModelContract(Generation):
    """The contract that each alternative is priced on, by the columns of a source of contracts."""

    product: str
    sex: str
    entry_age: int
    end_age: int
    benefit: float
    interest: float


class ComparedRow(TypedDict):
    """The figures of one alternative. One that cannot be had is None."""

    value: str
    """The parameter's value, as a study would spell it."""
    actual_to_expected: float | None
    chi_square: float | None
    effective_parameters: float | None
    roughness: float | None
    premium: float | None
    premium_change: float | None
    """Relative to the first alternative that has a premium."""
    remark: str
    """Why it could not be derived or priced."""


class Comparison(TypedDict):
    """The section of the report."""

    key: str
    """The parameter, as `tafelwerk diff` prints it."""
    table: str
    rows: list[ComparedRow]
    contract: ModelContract | None
