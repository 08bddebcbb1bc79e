COPY (SELECT row, 1::BIGINT AS row_count, * EXCLUDE (row, cells, problem, nothing_fits) FROM {{ relation|name }} WHERE problem IS NULL)
    TO {{ path }} (FORMAT parquet);
