"""The stage that gathers everything and publishes it."""
