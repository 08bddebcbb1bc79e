{# One pass collects each column's distinct spellings; the dialect is then decided from all of them. #}
CREATE OR REPLACE TEMP TABLE distinct_values AS
SELECT * FROM (
    SELECT CASE {% for column in columns %} WHEN grouping({{ column|name }}) = 0 THEN {{ column }}{% endfor %} END AS field,
           coalesce({% for column in columns %}{{ column|name }}::VARCHAR, {% endfor %}NULL) AS value, count(*) AS row_count
    FROM grid
    GROUP BY GROUPING SETS ({% for column in columns %}({{ column|name }}){% if not loop.last %}, {% endif %}{% endfor %})
) WHERE value IS NOT NULL;
