{% import "cells/filters.sql" as f %}
SELECT file, coalesce(sum(row_count) FILTER ({{ f.passes_all(filters) }}), 0)::BIGINT AS used,
       coalesce(sum(row_count) FILTER (NOT {{ f.passes_all(filters) }}), 0)::BIGINT AS filtered
FROM {{ table|name }} GROUP BY file;
