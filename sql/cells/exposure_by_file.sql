{% import "cells/filters.sql" as f %}
SELECT file, sum({{ exposure|name }}) FILTER (age IS NOT NULL AND {{ f.passes_all(filters) }})::DOUBLE AS exposure,
       count({{ exposure|name }}) = 0 AND count(age) > 0 AS holds_only_events
FROM {{ table|name }} GROUP BY file;
