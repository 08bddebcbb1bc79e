"""Where a study's data come from, and how to read them."""

from tafelwerk.recipe.sources.base import AXIS_COLUMNS, FileSource, Source, Wanted
from tafelwerk.recipe.sources.filters import Bands, CodeMap, Filter, Values
from tafelwerk.recipe.sources.given import (
    CodeMapSource,
    ContractsSource,
    FactorsSource,
    PeriodsSource,
    RatesSource,
    SelectAge,
    SoaSource,
    StudySource,
    TrendSource,
    TriangleSource,
    WeightsSource,
)
from tafelwerk.recipe.sources.pools import CellsSource, Event, PoolSource, RecordsSource, SnapshotsSource
from tafelwerk.recipe.sources.portfolios import Claims, Delivery, FurtherFiles, Role
from tafelwerk.recipe.sources.reading import Code, Codes, Column, Dialect, Reading, column_name
from tafelwerk.recipe.sources.window import RECORD_LIMIT_YEARS, Window

__all__ = [
    "AXIS_COLUMNS",
    "KINDS",
    "RECORD_LIMIT_YEARS",
    "Bands",
    "CellsSource",
    "Claims",
    "Code",
    "CodeMap",
    "CodeMapSource",
    "Codes",
    "Column",
    "ContractsSource",
    "Delivery",
    "Dialect",
    "Event",
    "FactorsSource",
    "FileSource",
    "Filter",
    "FurtherFiles",
    "PeriodsSource",
    "PoolSource",
    "RatesSource",
    "Reading",
    "RecordsSource",
    "Role",
    "SelectAge",
    "SnapshotsSource",
    "SoaSource",
    "Source",
    "StudySource",
    "TrendSource",
    "TriangleSource",
    "Values",
    "Wanted",
    "WeightsSource",
    "Window",
    "column_name",
]

KINDS: dict[str, type[Source]] = {
    "records": RecordsSource,
    "snapshots": SnapshotsSource,
    "cells": CellsSource,
    "rates": RatesSource,
    "weights": WeightsSource,
    "factors": FactorsSource,
    "soa": SoaSource,
    "study": StudySource,
    "triangle": TriangleSource,
    "trend": TrendSource,
    "periods": PeriodsSource,
    "contracts": ContractsSource,
}
