"""What a study declares of a table, and the way from its experience to its first order."""

from tafelwerk.recipe.moved import moved_names

__getattr__ = moved_names(__name__)
