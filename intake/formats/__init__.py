"""From a file's bytes to a grid of rows and columns."""
