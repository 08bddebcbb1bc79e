COPY {{ table|name }} TO {{ path }} (FORMAT parquet, COMPRESSION zstd, USE_TMP_FILE false);
