{# The covers, added up by the years in which they enter and leave the books: 0 is before the days observed, and 9999 after. #}
{% macro period(day) -%}
CASE WHEN {{ day|name }} < {{ first }} THEN 0 WHEN {{ day|name }} <= least({{ last }}, observed_until) THEN year({{ day|name }}) ELSE 9999 END
{%- endmacro %}
SELECT {% for name in ("company", "pool") %}{% if name in characteristics %}{{ ("of " ~ name)|name }}{% else %}NULL{% endif %} AS {{ name|name }}, {% endfor %}
       opens_by, {{ period("booked_on") }} AS opened, {{ period("booked_until") }} AS closed,
       CASE WHEN is_exit THEN coalesce(exit_reason, 0) END AS exit_reason,
       count(*) AS contracts, coalesce(sum(amount), 0) AS amount,
       count(*) FILTER (amount IS DISTINCT FROM amount_before) AS changed, coalesce(sum(amount_before), 0) AS amount_before
FROM {{ relation|name }} WHERE booked_on IS NOT NULL GROUP BY ALL;
