UPDATE misfits SET kind = 'note' WHERE kind = 'rejected' AND row >= {{ first_footer_row }};
COPY (SELECT * EXCLUDE (nothing_fits, kind) RENAME (problem AS reason) FROM misfits WHERE kind = 'rejected' ORDER BY row, reason)
    TO {{ path }} (FORMAT parquet);
SELECT kind, count(*), min(DISTINCT row, 5) FROM misfits GROUP BY kind ORDER BY kind;
