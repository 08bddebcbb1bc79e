{# How many rows each value named in a filter matches, and which values the column has. #}
{% import "cells/filters.sql" as f %}
{% for filter in filters %}{% set outer = loop %}{% for value in filter.values or filter.exclude %}
SELECT {{ filter.column }} AS "column", {{ value }}::VARCHAR AS value, count(*) FILTER ({{ f.matches("found", value) }}) AS matches,
       array_to_string(min(found::VARCHAR, 12), ', ') AS found
FROM (SELECT DISTINCT {{ filter.column|name }} AS found FROM {{ table|name }})
{% if not (loop.last and outer.last) %}UNION ALL{% endif %}
{% endfor %}{% endfor %}
ORDER BY ALL;
