"""Write, read, verify, compare, export and report releases."""
