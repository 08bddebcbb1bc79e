"""Dagster definitions and the command line."""

from tafelwerk.recipe.moved import keep_old_paths

keep_old_paths()
