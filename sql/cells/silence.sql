{# Each company's events, year by year, beside what the whole pool's crude rates lead one to expect. #}
{% import "cells/filters.sql" as f %}
WITH own AS (
    SELECT company, {% if "year" in columns %}year{% else %}NULL::INTEGER{% endif %} AS year, sex, age,
           sum(exposure) AS exposure, sum(events) AS events
    FROM {{ table|name }} WHERE {{ f.for_event(event) }} AND {{ f.passes_all(filters) }} AND {{ f.at_ages(ranges) }} GROUP BY ALL
), pooled AS (
    SELECT sex, age, sum(events)::DOUBLE / sum(exposure)::DOUBLE AS rate FROM own GROUP BY ALL HAVING sum(exposure) > 0
)
SELECT company, year, sum(events)::DOUBLE AS events, sum((exposure * rate)::DECIMAL(30, 9))::DOUBLE AS expected
FROM own JOIN pooled USING (sex, age) GROUP BY GROUPING SETS ((company), (company, year), (year)) ORDER BY ALL;
