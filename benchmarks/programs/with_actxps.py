"""Policies to cells by sex, age and policy year, with actxps."""

import sys

import actxps
import polars as pl

columns = ["id", "sex", "birth_date", "entry_date", "exit_date", "exit_reason"]
policies = pl.read_parquet(sys.argv[1], columns=columns).with_columns(pl.col("exit_reason").fill_null("active"))
years = actxps.ExposedDF.expose_py(
    policies,
    end_date="2015-12-31",
    start_date="2011-01-01",
    target_status="death",
    default_status="active",
    col_pol_num="id",
    col_status="exit_reason",
    col_issue_date="entry_date",
    col_term_date="exit_date",
).data
age = pl.col("pol_date_yr").dt.year() - pl.col("birth_date").dt.year()
cells = years.group_by("sex", age=age, duration="pol_yr")
cells.agg(pl.col("exposure").sum(), events=(pl.col("status") == "death").sum()).write_csv(sys.argv[2])
