"""The German for the phrases of plots and reports."""

GERMAN: dict[str, str] = {}
