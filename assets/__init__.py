"""The stages of a study, their checks, and the Dagster assets made from them."""
