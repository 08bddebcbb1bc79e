"""Users' files to canonical relations and rejected rows."""

from tafelwerk.recipe.moved import keep_old_paths

keep_old_paths()
