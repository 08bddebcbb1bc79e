{# A spreadsheet would run text that starts like a formula, so such text gets an apostrophe. #}
COPY (
    SELECT {% for column, type in columns.items() %}
        {% if type == "VARCHAR" %}CASE WHEN regexp_matches({{ column|name }}, '^[=+@\t\r-]') THEN '''' || {{ column|name }} ELSE {{ column|name }} END{% else %}{{ column|name }}{% endif %} AS {{ column|name }}{% if not loop.last %},{% endif %}
    {% endfor %}
    FROM {{ table|name }}
) TO {{ path }} (FORMAT csv, HEADER, COMPRESSION none, PRESERVE_ORDER true);
