{# Keep only the rejected rows that some use of the source would not filter away, judging by the values that could be read. #}
{% import "cells/filters.sql" as f %}
CREATE OR REPLACE TEMP TABLE unread AS
SELECT *,
       true{% for filters in uses %} AND (false{% for filter in filters %} OR ({{ filter.column|name }} IS NOT NULL AND NOT {{ f.passes(filter) }}){% endfor %}){% endfor %} AS is_filtered
FROM (
    SELECT {% for column in columns %}NULL::VARCHAR AS {{ ("key " ~ column)|name }}{% if not loop.last %}, {% endif %}{% endfor %} WHERE false
    {% if paths %}UNION ALL BY NAME
    SELECT {{ files }}[file_index::BIGINT + 1] AS file, * FROM read_parquet({{ paths|path }}, union_by_name = true, hive_partitioning = false){% endif %}
    {% if further %}UNION ALL BY NAME FROM read_parquet({{ further|path }}, union_by_name = true, hive_partitioning = false){% endif %}
);
CREATE OR REPLACE TABLE {{ table|name }} AS SELECT file, row, reason, content FROM unread WHERE NOT is_filtered ORDER BY ALL;
SELECT file, count(*) AS row_count, min(row) AS first_row,
       [{% for column in columns %}min(DISTINCT {{ ("key " ~ column)|name }}, 50){% if not loop.last %}, {% endif %}{% endfor %}] AS found
FROM unread WHERE is_filtered GROUP BY file;
