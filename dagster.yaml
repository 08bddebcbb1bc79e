# The commands copy this file to <workspace>/dagster/ once; edit that copy to change a workspace.
telemetry:
  enabled: false
nux:
  enabled: false

# Each study is a pool. One run per study at a time, because a DuckDB file has one writer.
concurrency:
  pools:
    granularity: run
    default_limit: 1
