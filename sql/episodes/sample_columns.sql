FROM read_parquet({{ paths|path }}, union_by_name = true, hive_partitioning = false) LIMIT 0;
