COPY (SELECT row_number() OVER () + {{ rows_above }} AS row, 1::BIGINT AS row_count, * EXCLUDE (problem) FROM held_rows)
    TO {{ path }} (FORMAT parquet);
