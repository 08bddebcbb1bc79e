{# A row with a problem counts as 0. Filtering it out instead would make DuckDB parse every row twice. #}
CREATE TABLE {{ table|name }} AS
SELECT {{ file }} AS file, row, (problem IS NULL)::BIGINT AS row_count,
       COLUMNS(lambda name: name NOT IN ('row', 'cells', 'problem', 'nothing_fits'))
FROM checked;
SELECT count(*) FILTER (row_count = 1) AS clean, count(*) AS all_rows FROM {{ table|name }};
