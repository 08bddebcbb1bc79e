{# Totals before any filter and after each. #}
{% import "cells/filters.sql" as f %}
{% for position in range(filters|length + 1) %}
SELECT {{ position }} AS position {% for measure in measures %}, coalesce(sum({{ measure|name }}), 0)::DOUBLE AS {{ measure|name }}{% endfor %}
FROM {{ table|name }} WHERE {{ f.for_event(event) }} AND {{ f.passes_all(filters[:position]) }}
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %}
ORDER BY position;
