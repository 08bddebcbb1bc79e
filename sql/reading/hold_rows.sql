{# A table keeps the order of the file, so the rows can be numbered afterwards. #}
CREATE TEMP TABLE held_rows AS FROM {{ relation|name }};
SELECT count(*), count(problem) FROM held_rows;
