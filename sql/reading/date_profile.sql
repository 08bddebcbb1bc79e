{# Each date column's range, and its commonest days beside the rows of a usual one. #}
{% import "reading/values.sql" as v %}
{% for field in fields %}
SELECT {{ field.name }} AS "column", min(day) AS first, max(day) AS last, count(DISTINCT day) AS days, median(row_count) AS usual,
       max({'row_count': row_count, 'day': day}, 3) AS commonest
FROM (
    {% if field.native %}SELECT {{ v.date_value(field, field.column|name) }} AS day, count(*) AS row_count FROM grid
    {% else %}SELECT {{ v.date_value(field, "value"|name) }} AS day, sum(row_count)::BIGINT AS row_count FROM distinct_values WHERE field = {{ field.column }}
    {% endif %} GROUP BY ALL
) WHERE day < DATE '2900-01-01'
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %};
