"""Try a study without publishing it: in a notebook, or in the browser."""

from tafelwerk.workbench.draft import Draft
from tafelwerk.workbench.notebook import derive

__all__ = ["Draft", "derive"]
