{# Drawn numbers as a company would write them. A reason of -1 means still in force. #}
COPY (
    SELECT {% for column, header in headers.items() %}
        {% if column == "sex" %}{{ ["m", "w"] if style == "german" else ["male", "female"] }}[sex + 1]
        {% elif column == "exit_reason" %}{{ reasons }}[nullif(exit_reason, -1) + 1]
        {% elif column == "exit_date" %}CASE WHEN exit_reason >= 0 THEN DATE '1970-01-01' + exit_date END
        {% elif column == "report_date" %}CASE WHEN exit_reason = {{ disability }} THEN DATE '1970-01-01' + report_date END
        {% elif column in ("birth_date", "entry_date") %}DATE '1970-01-01' + {{ column|name }}
        {% elif column in groups %}{{ groups[column] }}[{{ column|name }} + 1]
        {% else %}{{ column|name }}{% endif %} AS {{ header|name }}{% if not loop.last %},{% endif %}
    {% endfor %}
    FROM {{ table|name }}
) TO {{ path }} ({% if style == "parquet" %}FORMAT parquet{% else %}FORMAT csv, HEADER{% if style == "german" %}, DELIMITER ';', DATEFORMAT '%d.%m.%Y'{% endif %}{% endif %});
