{% import "cells/filters.sql" as f %}
SELECT {% for key in by %}{{ key|name }}, {% endfor %}
       {% for measure in measures %}coalesce(sum({{ measure|name }}), 0)::DOUBLE AS {{ measure|name }}{% if not loop.last %}, {% endif %}{% endfor %}
FROM {{ table|name }} WHERE age IS NOT NULL AND {{ f.for_event(event) }} AND {{ f.passes_all(filters) }} GROUP BY ALL ORDER BY ALL;
