{# How many meanings each code in the data has. #}
{% import "cells/filters.sql" as f %}
{% for name, map in maps.items() %}
SELECT {{ map.path }} AS map, code, coalesce(nullif("map meanings", 0), {{ 0 if map.default is none else 1 }}) AS meanings, file
FROM (SELECT {{ f.code(map.column) }} AS code, min(file) AS file FROM {{ table|name }} GROUP BY ALL)
LEFT JOIN {{ ("map " ~ name)|name }} ON code = "map code"
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %}
ORDER BY ALL;
