{# For each pair of files, a contract of `twins` that some use of the source would count in both. #}
{% import "cells/filters.sql" as f %}
{% macro counts(side, prefix) -%}
JOIN counted AS {{ side|name }} ON {{ side|name }}.use_number = uses.use_number
    {% for name in keys %}AND lower({{ side|name }}.{{ name|name }}::VARCHAR) IS NOT DISTINCT FROM lower(twins.{{ (prefix ~ "key " ~ name)|name }}::VARCHAR)
    {% endfor %}
{%- endmacro %}
WITH counted AS (
    {% for filters in uses %}
    SELECT DISTINCT {{ loop.index }} AS use_number, {% if has_years %}year{% else %}NULL::INTEGER AS year{% endif %}{% for name in keys %}, {{ name|name }}{% endfor %}
    FROM {{ cells|name }} WHERE age IS NOT NULL AND {{ f.passes_all(filters) }}
    {% if not loop.last %}UNION ALL{% endif %}
    {% endfor %}
)
SELECT twins.file, twins.other_file, min(row) AS row, arg_min(other_row, row) AS other_row
FROM {{ table|name }} AS twins CROSS JOIN (SELECT DISTINCT use_number FROM counted) AS uses
{{ counts("one", "") }}
{{ counts("other", "other ") }}
WHERE one.year IS NOT DISTINCT FROM other.year AND coalesce(one.year BETWEEN year(since) AND year(until - 1), true)
GROUP BY ALL ORDER BY ALL;
