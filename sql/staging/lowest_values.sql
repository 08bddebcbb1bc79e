{# The lowest rows of each measure. #}
{% for measure in measures %}
(SELECT file, {% if has_rows %}row{% else %}NULL::BIGINT{% endif %} AS row, {{ measure }} AS measure, {{ measure|name }}::DOUBLE AS value
 FROM {{ table|name }} WHERE {{ measure|name }} IS NOT NULL ORDER BY value, file, row LIMIT {{ examples }})
{% if not loop.last %}UNION ALL{% endif %}
{% endfor %};
