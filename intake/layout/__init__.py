"""From a grid to named columns: the header, and how numbers and dates are spelt."""

from tafelwerk.recipe.moved import moved_names

__getattr__ = moved_names(__name__)
