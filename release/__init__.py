"""Write, read, verify, compare, export and report releases."""

from tafelwerk.release.reading import read

__all__ = ["read"]
