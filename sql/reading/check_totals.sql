{# The totals over one set of keys that equal neither all of their parts nor the rows since the total before.
   Exposure may be printed in whole years, and events with two decimals. #}
{% macro differs(sum, parts, count) -%}
abs(totals.{{ sum|name }} - coalesce({{ parts }}, 0)) > {{ 0.01 if sum == "events" else 0.5 }} * ({{ count }} + 1) + {{ tolerance }} * abs(totals.{{ sum|name }})
{%- endmacro %}
WITH totals AS (
    SELECT rowid AS position, *, coalesce(lag(row) OVER (ORDER BY row), 0) AS previous FROM judged WHERE problem = 'total'
), parts AS (
    SELECT {% for key in keys %}{{ key|name }}, {% endfor %}count(*) AS "parts"{% for sum in sums %}, sum({{ sum|name }}) AS {{ sum|name }}{% endfor %}
    FROM judged WHERE problem IS NULL GROUP BY ALL
), differing AS MATERIALIZED (
    SELECT totals.*, parts.{{ sums[0]|name }} AS "first sum", parts.{{ sums[-1]|name }} AS "last sum"
    FROM totals LEFT JOIN parts ON true{% for key in keys %} AND totals.{{ key|name }} IS NOT DISTINCT FROM parts.{{ key|name }}{% endfor %}
    WHERE "total over" = {{ over }}::VARCHAR[] AND (false{% for sum in sums %} OR {{ differs(sum, "parts."|safe + sum|name, 'coalesce(parts."parts", 0)'|safe) }}{% endfor %})
)
SELECT totals.position, any_value(totals.row) AS row, any_value(totals.age) IS NULL AS is_over_ages,
       any_value([totals.{{ sums[0]|name }}, totals.{{ sums[-1]|name }}])::DOUBLE[] AS stated,
       any_value([coalesce("first sum", 0), coalesce("last sum", 0)])::DOUBLE[] AS added_up
FROM differing AS totals LEFT JOIN (FROM judged WHERE problem IS NULL) AS block
    ON totals.age IS NULL AND block.row > totals.previous AND block.row < totals.row
       {% for key in keys %} AND totals.{{ key|name }} IS NOT DISTINCT FROM block.{{ key|name }}{% endfor %}
GROUP BY totals.position{% for sum in sums %}, totals.{{ sum|name }}{% endfor %}
HAVING false{% for sum in sums %} OR {{ differs(sum, "sum(block."|safe + sum|name + ")"|safe, "count(block.row)"|safe) }}{% endfor %}
ORDER BY row;
