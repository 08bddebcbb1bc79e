"""The stages of a study and their checks. `pipelines` makes a Dagster asset of each."""

from tafelwerk.recipe.moved import keep_old_paths

keep_old_paths()
