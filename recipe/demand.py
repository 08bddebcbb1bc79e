"""Which columns a study asks of a source. Records are summed over all others as they are read."""

from dataclasses import replace

from tafelwerk.recipe.sources import AXIS_COLUMNS, CellsSource, Filter, PoolSource, RecordsSource, Wanted
from tafelwerk.recipe.study import Study


def wanted_of(study: Study, name: str) -> Wanted:
    source = study.sources[name]
    filters, columns, numeric, cuts = list(source.filters), set[str](), set[str](), set[float]()
    reported: set[str] = set()
    for experience, further in study.experiences():
        if experience.source == name:
            filters += experience.filters
            if "report_date" in further and isinstance(source, RecordsSource):
                reported.add(experience.event or next(iter(source.events)))
            columns |= further | {"duration"} if isinstance(experience.durations, int) else further
            columns |= {"amount"} if experience.weighting == "amount" else set()
    columns |= {each.column for each in filters}
    columns |= {column for result in study.results().values() for column in result.wanted_columns(name)}
    numeric |= {each.column for each in filters if each.range}
    for each in filters:
        if each.column == "amount":
            cuts |= {
                value for value in each.range or each.values or each.exclude or () if isinstance(value, int | float)
            }
    if isinstance(source, PoolSource):
        numeric |= {each.column for each in source.bands.values()}
        cuts |= {edge for each in source.bands.values() if each.column == "amount" for edge in each.edges}
        columns |= numeric | {each.column for each in source.maps.values()}
        columns -= {*source.maps, *source.bands}
        # A window that rolls on can outrun the deliveries, which only shows year by year.
        if source.window and (source.window.years or not isinstance(source, RecordsSource)):
            columns.add("year")
    if isinstance(source, RecordsSource):
        columns |= set(source.keep)
        # Exits and claims come in files of their own, and a forgotten one only shows year by year.
        if source.kind == "snapshots" or source.claims:
            columns.add("year")
    return Wanted(
        frozenset(columns - {"sex", "age"}),
        frozenset((numeric & columns) - set(AXIS_COLUMNS)),
        tuple(sorted(cuts)),
        tuple(sorted(reported)),
        () if isinstance(source, RecordsSource) else _always_named(filter_sets(study, name)),
        movement=isinstance(source, RecordsSource),
    )


def wanted_of_files(study: Study, name: str) -> Wanted:
    """What is read from a source's files. A portfolio and the sources with `claims_of` it share one reading."""
    portfolio = study.portfolio_of(name)
    family = [wanted_of(study, each) for each in study.sources if study.portfolio_of(each) == portfolio]
    return replace(
        wanted_of(study, portfolio),
        columns=frozenset().union(*(each.columns for each in family)),
        numeric=frozenset().union(*(each.numeric for each in family)),
    )


def filter_sets(study: Study, name: str, year: int | None = None) -> list[list[Filter]]:
    """For each use of a source, the filters that its rows pass through; for a release `year`, its window too."""
    source = study.sources[name]
    window = source.for_release(year).window_filters() if year and isinstance(source, CellsSource) else []
    own = [*window, *source.filters]
    uses = [[*own, *experience.filters] for experience, _ in study.experiences() if experience.source == name]
    needs = [need for table in study.tables.values() for _, need in table.needs()]
    needs += [need for result in study.results().values() for _, need in result.needs()]
    return [*uses, own] if not uses or any(need.name == name for need in needs) else uses


def _always_named(uses: list[list[Filter]]) -> tuple[tuple[str, str], ...]:
    named = [
        {(each.column, str(value).lower()) for each in filters for value in each.values or each.exclude or ()}
        for filters in uses
    ]
    return tuple(sorted(set.intersection(*named)))
