{# All rows, to be dropped again if one has a problem. Filtering instead would make DuckDB parse every row twice.
   The table keeps the order of the file. What is the same in every row is not stored. #}
CREATE TABLE {{ (table ~ " rows")|name }} AS
SELECT problem IS NULL AS is_clean, COLUMNS(lambda name: name NOT IN {{ ["problem"] + absent|list }}) FROM checked;
CREATE VIEW {{ table|name }} AS
SELECT {{ file }} AS file, rowid + 1 + {{ rows_above }} AS row, 1::BIGINT AS row_count, * EXCLUDE (is_clean)
       {% for column, type in absent.items() %}, NULL::{{ type|name }} AS {{ column|name }}{% endfor %}
FROM {{ (table ~ " rows")|name }};
SELECT count(*) FILTER (is_clean) AS clean, count(*) AS all_rows FROM {{ (table ~ " rows")|name }};
