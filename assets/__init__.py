"""The stages of a study, their checks, and the Dagster assets made from them."""

from tafelwerk.recipe.moved import keep_old_paths

keep_old_paths()
