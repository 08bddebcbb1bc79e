"""Commands that turn files into files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tafelwerk.pipelines.commands.options import (
    DEFAULT_WORKSPACE,
    ReleaseOption,
    StudyArgument,
    WorkspaceOption,
    release_of,
    show,
    workspace_at,
)

app = typer.Typer()


def _option(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Out = Annotated[Path, _option(metavar="FILE", help="The result, as .csv or .parquet.")]
Columns = Annotated[
    list[str] | None, _option("--column", metavar="NAME=HEADER", help="Map a column, as sex=G or claims.id=Nr.")
]
AllowRejected = Annotated[float, _option(metavar="SHARE", help="Go on if no more than this share of rows is rejected.")]
DecimalMark = Annotated[str | None, _option(metavar=".|,", help="The decimal mark, where a file leaves it open.")]
Encoding = Annotated[str | None, _option(metavar="NAME", help="For text that is not UTF-8, UTF-16 or Windows-1252.")]
Delimiter = Annotated[str | None, _option(metavar="TEXT", help="Where it is not detected.")]
Sheet = Annotated[list[str] | None, _option(metavar="NAME", help="The sheet of a workbook; may be repeated.")]
CodesOption = Annotated[
    list[str] | None,
    _option("--codes", metavar="COLUMN:CODE=MEANING,...", help="As sex:1=male,2=female; may be repeated."),
]
DateOrder = Annotated[str | None, _option(metavar="dmy|mdy", help="Where a file leaves it open.")]
TwoDigitYears = Annotated[int | None, _option(metavar="YEAR", help="The first year they can mean.")]
DayZero = Annotated[str | None, _option(metavar="DATE", help="The day that day numbers count from, as 1960-01-01.")]
TimeZone = Annotated[str | None, _option(metavar="ZONE", help="For dates written in UTC, as Europe/Berlin.")]
SexOption = Annotated[str | None, _option(metavar="SEX", help="For files without that column.")]
First = Annotated[str | None, _option("--from", metavar="DATE", help="First day observed, as 2011-01-01.")]
Last = Annotated[str | None, _option("--to", metavar="DATE", help="Last day observed. Records by age take no window.")]
ExitsOption = Annotated[list[str] | None, _option(metavar="FILE", help="The exits that go with extracts.")]
ClaimsOption = Annotated[list[str] | None, _option(metavar="FILE", help="The claims on these contracts.")]
OpenShare = Annotated[str | None, _option("--open", metavar="SHARE", help="Of open claims; by default estimated.")]
Vanished = Annotated[str | None, _option(metavar="REASON", help="Why a contract is gone without an exit.")]
CountOption = Annotated[str | None, _option(metavar="contracts|persons", help="By default contracts.")]
CompanyOption = Annotated[str | None, _option(metavar="folder|file", help="What stands for one company.")]
AsOf = Annotated[
    list[str] | None, _option(metavar="[FILE=]DATE", help="The last day that records observe, or an extract's day.")
]
TableOption = Annotated[str | None, _option(metavar="TABLE", help="For disability cover; give all three.")]


@app.command()
def expose(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files, folders or globs of contracts.", show_default=False)
    ],
    event: Annotated[list[str], _option(metavar="REASON[=CODE,...]", help="The exit reason studied; may be repeated.")],
    out: Out,
    first: First = None,
    last: Last = None,
    by: Annotated[
        str, typer.Option(metavar="COLUMNS", help="Of sex, age, duration, year and further columns.")
    ] = "sex,age",
    method: Annotated[str, typer.Option(metavar="annual|central|dav")] = "annual",
    age: Annotated[str, typer.Option(metavar="last_birthday|nearest|calendar|anniversary")] = "last_birthday",
    amount: Annotated[bool, typer.Option("--amount", help="Also give exposure and events by amount.")] = False,
    day_before: Annotated[
        list[str] | None, _option(metavar="REASON", help="On a policy anniversary, count it the day before.")
    ] = None,
    other_exits: Annotated[
        str | None, _option(metavar="CODES", help="All other exit reasons; any further one is rejected.")
    ] = None,
    age_unit: Annotated[str, typer.Option(metavar="years|months|days", help="Of records by age.")] = "years",
    column: Columns = None,
    sex: SexOption = None,
    allow_rejected: AllowRejected = 0.0,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    two_digit_years_from: TwoDigitYears = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    sheet: Sheet = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    codes: CodesOption = None,
    day_zero: DayZero = None,
    timezone: TimeZone = None,
    kind: Annotated[
        str | None, _option(metavar="records|snapshots", help="With --exits or --vanished, snapshots.")
    ] = None,
    exits: ExitsOption = None,
    claims: ClaimsOption = None,
    open_share: OpenShare = None,
    vanished: Vanished = None,
    count: CountOption = None,
    company: CompanyOption = None,
    as_of: AsOf = None,
    disabled: Annotated[bool, typer.Option("--disabled", help="Count the disabled lives of --claims.")] = False,
) -> None:
    """Turn records, or extracts with their exits and claims, into cells of exposure and events, exact to the day."""
    from tafelwerk.pipelines.commands import exposing
    from tafelwerk.pipelines.commands.file_jobs import PortfolioOptions, code_mapping, column_mapping, from_options

    dialect = {"decimal": decimal, "date_order": date_order, "two_digit_years_from": two_digit_years_from}
    dialect |= {"day_zero": day_zero, "timezone": timezone, "encoding": encoding}
    portfolio = PortfolioOptions(exits, claims, open_share, vanished, count, company, as_of)
    kind = kind or ("snapshots" if exits or vanished else "records")
    source = from_options(
        exposing.model_of(kind),
        kind=kind,
        path=files,
        events=exposing.declared_events(event, day_before or []),
        other_exits=other_exits.split(",") if other_exits else None,
        window={"from": first, "to": last} if first or last else None,
        method=method,
        age=age,
        age_unit=age_unit,
        sex=sex,
        allow_rejected=allow_rejected,
        dialect=dialect | {"delimiter": delimiter, "sheet": _one_or_all(sheet)},
        **portfolio.keys(column_mapping(column), code_mapping(codes), dict(dialect)),
    )
    lives = exposing.disabled_lives_of(source) if disabled else source
    show(exposing.expose(source, by, amount, out, workspace_at(workspace), lives))


@app.command()
def inspect(
    given: Annotated[
        list[str],
        typer.Argument(metavar="FILE... or STUDY", help="Files, folders or globs; or a study.", show_default=False),
    ],
    out: Annotated[Path | None, _option(metavar="DIR", help="Also write one HTML page for each company here.")] = None,
    kind: Annotated[
        str | None, _option(metavar="records|snapshots|cells|...", help="By default from the header.")
    ] = None,
    event: Annotated[list[str] | None, _option(metavar="REASON[=CODE,...]", help="By default death.")] = None,
    first: First = None,
    last: Last = None,
    column: Columns = None,
    codes: CodesOption = None,
    sex: SexOption = None,
    select: Annotated[list[str] | None, _option(metavar="HEADING", help="Take the columns under it.")] = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    two_digit_years_from: TwoDigitYears = None,
    day_zero: DayZero = None,
    timezone: TimeZone = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    sheet: Sheet = None,
    year: Annotated[int | None, _option(metavar="YEAR", help="The release year, for a study's rolling window.")] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    exits: ExitsOption = None,
    claims: ClaimsOption = None,
    open_share: OpenShare = None,
    vanished: Vanished = None,
    count: CountOption = None,
    company: CompanyOption = None,
    as_of: AsOf = None,
) -> None:
    """Show how each file is read, and what is in it. The exit status is 1 if a file or a row is refused."""
    from tafelwerk.pipelines.commands import exposing, inspecting
    from tafelwerk.pipelines.commands.file_jobs import PortfolioOptions, code_mapping, column_mapping

    dialect = {"decimal": decimal, "date_order": date_order, "two_digit_years_from": two_digit_years_from}
    dialect |= {"day_zero": day_zero, "timezone": timezone, "encoding": encoding}
    portfolio = PortfolioOptions(exits, claims, open_share, vanished, count, company, as_of)
    further = portfolio.keys(column_mapping(column), code_mapping(codes), dict(dialect))
    whole_dialect = dialect | {"delimiter": delimiter, "sheet": _one_or_all(sheet)}
    options = {
        "kind": kind or ("snapshots" if exits or vanished else None),
        "events": event and exposing.declared_events(event, []),
        "window": {"from": first, "to": last} if first or last else None,
        **further,
        "sex": sex,
        "select": select,
        "dialect": {key: value for key, value in whole_dialect.items() if value is not None},
    }
    declared = {key: value for key, value in options.items() if value}
    raise typer.Exit(inspecting.inspect(given, declared, year, out, workspace_at(workspace)))


@app.command()
def value(
    study: StudyArgument,
    contracts: Annotated[str, typer.Argument(metavar="CONTRACTS", help="A file, folder or glob.", show_default=False)],
    interest: Annotated[float, _option(metavar="RATE", help="Yearly; 2.25 % is 0.0225.")],
    out: Out,
    basis: Annotated[str | None, _option(metavar="NAME", help="By default the study's first.")] = None,
    release: ReleaseOption = None,
    column: Columns = None,
    allow_rejected: AllowRejected = 0.0,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    sheet: Sheet = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    codes: CodesOption = None,
) -> None:
    """Give each contract its value of benefits, yearly premium and reserve, on a published basis."""
    from tafelwerk.pipelines.commands import valuing
    from tafelwerk.pipelines.commands.file_jobs import code_mapping, column_mapping, from_options
    from tafelwerk.recipe.sources import ContractsSource

    source = from_options(
        ContractsSource,
        kind="contracts",
        path=contracts,
        codes=code_mapping(codes),
        columns=column_mapping(column),
        allow_rejected=allow_rejected,
        dialect={"decimal": decimal, "encoding": encoding, "delimiter": delimiter, "sheet": _one_or_all(sheet)},
    )
    show(valuing.value(release_of(study, release, workspace), basis, source, interest, out, workspace_at(workspace)))


@app.command()
def simulate(
    mortality: Annotated[str, _option(metavar="TABLE", help="A file of rates, or STUDY/TABLE of a release.")],
    out: Annotated[Path, _option(metavar="DIR", help="A new folder for policies/ and claims/.")],
    incidence: TableOption = None,
    reactivation: TableOption = None,
    disabled_mortality: TableOption = None,
    policies: int = 100_000,
    companies: int = 5,
    seed: int = 1,
    first: Annotated[str, typer.Option("--from", metavar="DATE")] = "2011-01-01",
    last: Annotated[str, typer.Option("--to", metavar="DATE")] = "2015-12-31",
    formats: Annotated[
        str, typer.Option("--format", metavar="csv,german,parquet", help="Companies take turns.")
    ] = "csv",
    lapse: Annotated[float, typer.Option(help="Yearly lapse rate.")] = 0.04,
    entry_ages: Annotated[tuple[int, int], typer.Option(metavar="FIRST LAST")] = (15, 55),
    end_age: Annotated[list[int] | None, _option(metavar="AGE", help="May be repeated; by default 55 to 67.")] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    kind: Annotated[
        str, typer.Option(metavar="records|snapshots", help="snapshots writes year_ends/, exits/ and claims/.")
    ] = "records",
    declined: Annotated[float, typer.Option(help="In snapshots, the share of claims that are declined.")] = 0.0,
    months_to_decide: Annotated[int, typer.Option(help="In snapshots, how long a claim stays open.")] = 0,
) -> None:
    """Write simulated policy and claim files for several companies, drawn from given tables."""
    from tafelwerk.pipelines.commands.file_jobs import from_options
    from tafelwerk.pipelines.commands.simulating import simulate_files
    from tafelwerk.recipe.simulation import Simulation

    settings = from_options(
        Simulation,
        seed=seed,
        policies=policies,
        companies=companies,
        window={"from": first, "to": last},
        truth={
            "mortality": mortality,
            "incidence": incidence,
            "reactivation": reactivation,
            "disabled_mortality": disabled_mortality,
        },
        formats=formats.split(","),
        lapse=lapse,
        entry_ages=entry_ages,
        end_ages=end_age or None,
        kind=kind,
        declined=declined,
        months_to_decide=months_to_decide,
    )
    show(simulate_files(settings, out, workspace_at(workspace)))


def _one_or_all(sheets: list[str] | None) -> str | list[str] | None:
    return sheets[0] if sheets and len(sheets) == 1 else sheets or None
