"""One statement, in DuckDB and nothing else."""

import sys

import duckdb

print(duckdb.connect().execute("SET enable_progress_bar = false").execute(sys.argv[1]).fetchall())
