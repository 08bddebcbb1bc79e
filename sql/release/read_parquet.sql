SELECT * FROM read_parquet({{ path|path }}, hive_partitioning = false);
