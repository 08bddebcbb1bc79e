{# The values of each characteristic, with what their rows add up to. #}
{% import "reading/values.sql" as v %}
{% for column in columns %}
SELECT {{ column }} AS "column", {{ column|name }} AS value, count(*) AS row_count, min(row) AS row,
       coalesce(regexp_full_match(lower({{ column|name }}), {{ all_pattern }}), false) AS stands_for_all,
       coalesce(regexp_full_match({{ column|name }}, '[-+\d.,eE %]+') OR {{ v.is_blank(column|name) }}, true) AS is_number,
       [{% for sum in sums %}coalesce(sum({{ sum|name }}), 0)::DOUBLE{% if not loop.last %}, {% endif %}{% endfor %}] AS sums
FROM judged WHERE problem IS NULL GROUP BY ALL
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %}
ORDER BY 1, 2;
