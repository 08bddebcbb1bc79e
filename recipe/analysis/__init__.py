"""The analyses of a study's data and tables."""
