{% import "cells/filters.sql" as f %}
SELECT max(duration) AS highest, count(*) - count(duration) AS without,
       {% if "duration_open" in columns %}min(duration) FILTER (duration_open){% else %}NULL{% endif %} AS open
FROM {{ table|name }} WHERE {{ f.passes_all(filters) }};
