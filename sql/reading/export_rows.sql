COPY (SELECT row, 1::BIGINT AS row_count, COLUMNS(lambda name: name NOT IN ('row', 'cells', 'problem', 'nothing_fits', 'total over'))
      FROM judged WHERE problem IS NULL)
    TO {{ path }} (FORMAT parquet);
