{# A spreadsheet would run text that starts like a formula, so such text gets an apostrophe: after a tab or return, + - = @. #}
COPY (
    SELECT {% for column, type in columns.items() %}
        {% if type == "VARCHAR" %}CASE WHEN ascii({{ column|name }}) IN (9, 13, 43, 45, 61, 64) THEN '''' || {{ column|name }} ELSE {{ column|name }} END{% else %}{{ column|name }}{% endif %} AS {{ column|name }}{% if not loop.last %},{% endif %}
    {% endfor %}
    FROM {{ table|name }}
) TO {{ path }} (FORMAT csv, HEADER, COMPRESSION none);
