{# The cells of each event, summed to the columns asked for. #}
{% import "cells/filters.sql" as f %}
CREATE TABLE cells AS
{% for event in events %}
SELECT {% if events|length > 1 %}{{ event }} AS event, {% endif %}{% for key in by %}{{ key|name }}, {% endfor %}
       {% for suffix in suffixes %}
       sum({{ (exposure ~ suffix)|name }})::DOUBLE AS {{ ("exposure" ~ suffix)|name }},
       sum({{ ("events" ~ suffix)|name }})::{% if suffix or has_fractions %}DOUBLE{% else %}BIGINT{% endif %} AS {{ ("events" ~ suffix)|name }}{% if not loop.last %},{% endif %}
       {% endfor %}
FROM staged WHERE age IS NOT NULL AND {{ f.for_event(event) }} GROUP BY ALL
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %}
ORDER BY ALL;
SELECT count(*) AS cells, coalesce(sum(exposure), 0) AS exposure, coalesce(sum(events), 0) AS events FROM cells;
