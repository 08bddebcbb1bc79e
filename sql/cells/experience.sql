{# One event's cells, summed over everything but `by`. Sums are decimal, so the order of rows does not show. #}
{% import "cells/filters.sql" as f %}
SELECT {% if pool_sexes %}'unisex'{% else %}sex{% endif %} AS sex,
       {% set last_age %}{% if "age_to" in columns %}age_to{% else %}age{% endif %}{% endset %}
       {% if band %}age // {{ band }} * {{ band }} AS age_from, greatest({{ last_age }}, age // {{ band }} * {{ band }} + {{ band - 1 }}) AS age_to,
       {% else %}age AS age_from, {{ last_age }} AS age_to,{% endif %}
       {% if last_duration %}CASE WHEN duration > {{ last_duration }} THEN {{ last_duration }} ELSE duration END AS duration,{% endif %}
       {% for key in by %}{{ key|name }} AS {{ ("by " ~ key)|name }}, {% endfor %}
       {% for measure in measures %}
       CASE WHEN count({{ measure|name }}) = count(*) THEN sum({{ measure|name }})::DOUBLE END AS {{ measure|name }}{% if not loop.last %},{% endif %}
       {% endfor %}
FROM {{ table|name }} WHERE {{ f.for_event(event) }} AND {{ f.passes_all(filters) }} GROUP BY ALL ORDER BY ALL;
