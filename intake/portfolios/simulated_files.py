"""Write a simulated company's files as an insurer would: finished records, or extracts with exits and claims."""

from datetime import date, timedelta
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.portfolios.simulated_pool import REASONS, STATUSES
from tafelwerk.recipe.simulation import Simulation

_GERMAN_REASONS = ("Tod", "Storno", "Invalidität", "Reaktivierung", "Ablauf")
_GERMAN_STATUSES = ("anerkannt", "abgelehnt", "offen")
_GERMAN_HEADERS = {
    "id": "Vertragsnummer",
    "sex": "Geschlecht",
    "birth_date": "Geburtsdatum",
    "entry_date": "Beginn",
    "exit_date": "Abgangsdatum",
    "exit_reason": "Abgangsgrund",
    "amount": "Summe",
    "report_date": "Meldedatum",
    "event_date": "Schadendatum",
    "status": "Status",
    "end_date": "Leistungsende",
    "end_reason": "Beendigungsgrund",
}


def extract_days(settings: Simulation) -> list[date]:
    """The day before the window, each year-end in it, and its last day."""
    first, last = settings.window.first, settings.window.last
    assert first and last
    return sorted({first - timedelta(1), *(date(year, 12, 31) for year in range(first.year, last.year)), last})


def write_company(
    connection: sql.Connection, table: str, columns: list[str], settings: Simulation, company: int, folder: Path
) -> None:
    """From the table `policies` or `claims`."""
    style = settings.formats[(company - 1) % len(settings.formats)]
    is_german, suffix = style == "german", "parquet" if style == "parquet" else "csv"
    name = f"simulated_{company:0{len(str(settings.companies))}}"

    def write(path: Path, columns: list[str], in_force_on: date | None = None, only_exits: bool = False) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        sql.run(
            connection,
            "simulation/write",
            table=table,
            headers={each: _GERMAN_HEADERS.get(each, each) if is_german else each for each in columns},
            groups={each: list(groups) for each, groups in settings.characteristics.items()},
            reasons=_GERMAN_REASONS if is_german else REASONS,
            statuses=_GERMAN_STATUSES if is_german else STATUSES,
            disability=REASONS.index("disability"),
            style=style,
            in_force_on=in_force_on,
            only_exits=only_exits,
            path=path.with_name(f"{path.name}.{suffix}"),
        )

    # A single insurer has no folder for its company.
    own = name if settings.companies > 1 else ""
    if settings.kind == "records":
        write(folder / table / name, columns)
    elif table == "claims":
        write(folder / "claims" / own / "claims", columns)
    else:
        write(folder / "exits" / own / "exits", columns, only_exits=True)
        in_force = [each for each in columns if each not in ("exit_date", "exit_reason")]
        for day in extract_days(settings):
            write(folder / "year_ends" / own / day.isoformat(), in_force, in_force_on=day)
