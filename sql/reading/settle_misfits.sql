UPDATE misfits SET kind = 'note' WHERE kind = 'rejected' AND row >= {{ first_footer_row }};
COPY (SELECT row, problem AS reason, content FROM misfits WHERE kind = 'rejected' ORDER BY row, reason)
    TO {{ path }} (FORMAT parquet);
SELECT kind, count(*) FROM misfits GROUP BY kind ORDER BY kind;
