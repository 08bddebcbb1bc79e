"""What is stored: publishing, approving, withdrawing, reading, comparing and verifying releases."""

from tafelwerk.recipe.moved import keep_old_paths
from tafelwerk.release.reading import read

keep_old_paths()

__all__ = ["read"]
