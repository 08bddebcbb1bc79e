"""From the rates that a file gives to what the product holds: yearly rates by attained age, or events."""

from tafelwerk import sql
from tafelwerk.intake.reader import Reader
from tafelwerk.intake.vocabulary import HEADERS, WHOLE_BAND_HEADERS, without_units, word
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE

_LIFE_TABLE_HEADERS = {"q", "qx", "probability", "sterbewahrscheinlichkeit"}


def settle_rates(reader: Reader, rate_per: str | None, select_age: str | None) -> None:
    """Make the rates in `judged` yearly, and their ages attained."""
    layout, rates = reader.grid.layout, [name for name in ("rate", "first_order") if name in reader.names]
    columns = [part.columns[name] for part in layout.parts for name in rates if name in part.columns]
    headings = {word(without_units(layout.header[index])) for index in columns}
    per_band = rate_per == "band" if rate_per else bool(headings & WHOLE_BAND_HEADERS)
    youngest = sql.run(reader.connection, "reading/youngest_bands").fetchall()
    if per_band and youngest[1:] and all(first == last for first, last in youngest):
        if youngest[-1][0] - youngest[0][0] >= len(youngest):
            raise DataError("the rates are for whole age bands, but the ages do not say how wide; write them as 5-9")
        per_band = False
    is_abridged = [first for first, _ in youngest] == [0, 1, 5, 10]
    if is_abridged and not (rate_per or per_band) and headings <= _LIFE_TABLE_HEADERS | {"male", "female"}:
        raise DataError(
            "this looks like an abridged life table, whose probabilities are for whole age bands; "
            "declare `rate_per: band`, or `rate_per: year` if they are yearly"
        )
    age_heading = word(layout.header[layout.parts[0].columns["age"]])
    by_entry_age = (select_age == "entry") if select_age else age_heading in HEADERS["entry_age"]
    by_entry_age = by_entry_age and "duration" in reader.names and reader.found["format"] != "xtbml"
    if per_band:
        reader.found["rate_per"] = "band"
    reader.found |= {"select_age": "entry"} if by_entry_age else {}
    if per_band or by_entry_age:
        settings = {"per_band": per_band, "by_entry_age": by_entry_age, "rates": rates, "max_age": MAX_AGE}
        sql.run(reader.connection, "reading/yearly_by_attained_age", **settings)


def events_from_rate(reader: Reader, is_central: bool) -> None:
    """Replace the raw rate in `judged` by the events that it stands for."""
    layout = reader.grid.layout
    exposures = {part.columns["exposure"]: layout.header[part.columns["exposure"]] for part in layout.parts}
    (empty,) = sql.rows(reader.connection, "reading/events_from_rate", exposures=exposures, is_central=is_central)
    how = "exposure × rate / (1 − rate / 2)" if is_central else "exposure × rate"
    nobody = f"; {empty['row_count']:,} rows with a rate of 0 and no exposure are cells without anybody"
    reader.found["events"] = how + nobody if empty["row_count"] else how
