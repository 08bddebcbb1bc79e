{# Cells that come with one kind of exposure get the other: an event is taken to fall in the middle of its year. #}
{% import "cells/filters.sql" as f %}
{% macro total(column) %}{% if is_summed %}{{ column }}{% else %}sum({{ column }}){% endif %}{% endmacro %}
CREATE OR REPLACE TABLE {{ table|name }} AS
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}
       {% if has_lone_count %}sum(exposure)::DECIMAL(30, 12) AS exposure,{% endif %}
       {% for suffix in suffixes %}
       {% set initial, central, events = ("exposure" ~ suffix)|name, ("central_exposure" ~ suffix)|name, ("events" ~ suffix)|name %}
       {% set half %}({{ total(events) }}::DECIMAL(30, 12) * 0.5){% endset %}
       {% if exposure_kind == "central" %}({{ total(central) }} + {{ half }}){% else %}{{ total(initial) }}{% endif %}::DECIMAL(30, 12) AS {{ initial }},
       {% if exposure_kind == "initial" %}({{ total(initial) }} - {{ half }}){% else %}{{ total(central) }}{% endif %}::DECIMAL(30, 12) AS {{ central }},
       {{ total(events) }}::DECIMAL(30, 12) AS {{ events }}{% if not loop.last %},{% endif %}
       {% endfor %}
FROM enriched WHERE age IS NOT NULL AND {{ f.passes_all(filters) }}{% if not is_summed %} GROUP BY ALL{% endif %};
