{# Each file's events beside those that the other files' crude rates lead one to expect. #}
{% import "cells/filters.sql" as f %}
{% for event in events %}
(WITH own AS (
    SELECT file, sex, age // 5 AS band, {% if has_durations %}least(duration, 10){% else %}0{% endif %} AS duration,
           sum({{ exposure|name }}) AS exposure, sum(events) AS events
    FROM {{ table|name }} WHERE age IS NOT NULL AND {{ exposure|name }} IS NOT NULL AND events IS NOT NULL
         AND {{ f.for_event(event) }} AND {{ f.passes_all(filters) }} GROUP BY ALL
), beside AS (
    SELECT *, sum(exposure) OVER cell - exposure AS other_exposure, sum(events) OVER cell - events AS other_events
    FROM own WINDOW cell AS (PARTITION BY sex, band, duration)
)
SELECT file, {{ event }}::VARCHAR AS event, sum(events)::DOUBLE AS actual,
       sum((exposure::DOUBLE * other_events::DOUBLE / other_exposure::DOUBLE)::DECIMAL(30, 9))::DOUBLE AS expected,
       {# Of actual less expected, if all files share their rates. #}
       sum(((events + other_events)::DOUBLE * exposure::DOUBLE / other_exposure::DOUBLE)::DECIMAL(30, 9))::DOUBLE AS variance
FROM beside WHERE other_exposure > exposure / 100 GROUP BY file)
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %}
ORDER BY ALL;
