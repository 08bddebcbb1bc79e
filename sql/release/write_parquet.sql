{# One thread, so that the same rows always give the same bytes. #}
SET threads = 1;
COPY {{ table|name }} TO {{ path }} (FORMAT parquet, COMPRESSION snappy);
