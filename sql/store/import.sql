CREATE OR REPLACE TABLE {{ table|name }} AS SELECT * FROM read_parquet({{ path|path }}, hive_partitioning = false);
