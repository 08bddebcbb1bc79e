"""Bases, and what is valued on them."""
