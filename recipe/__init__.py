"""The study model and its steps: rate table in, rate table and parameters out."""

from tafelwerk.recipe.moved import keep_old_paths

keep_old_paths()
