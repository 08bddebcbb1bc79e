"""The kinds of valuation and of analysis that a study can declare. Each is one file of its package."""

from tafelwerk.recipe.discovery import discover
from tafelwerk.recipe.result import Result

VALUATIONS = discover("tafelwerk.recipe.valuation", Result)
ANALYSES = discover("tafelwerk.recipe.analysis", Result)
RESULTS = VALUATIONS | ANALYSES
