SELECT count(*) AS row_count FROM read_parquet({{ path|path }}, hive_partitioning = false);
