{# Drawn numbers as a company would write them. A reason of -1 means still in force. #}
COPY (
    SELECT {% for column, header in headers.items() %}
        {% if column == "sex" %}{{ ["m", "w"] if style == "german" else ["male", "female"] }}[sex + 1]
        {% elif column == "exit_reason" %}{{ reasons }}[nullif(exit_reason, -1) + 1]
        {% elif column == "exit_date" %}CASE WHEN exit_reason >= 0 THEN DATE '1970-01-01' + exit_date END
        {% elif column == "end_reason" %}{{ reasons }}[nullif(end_reason, -1) + 1]
        {% elif column == "end_date" %}CASE WHEN end_reason >= 0 THEN DATE '1970-01-01' + end_date END
        {% elif column == "status" %}{{ statuses }}[status + 1]
        {% elif column == "report_date" and "exit_reason" in headers %}CASE WHEN exit_reason = {{ disability }} THEN DATE '1970-01-01' + report_date END
        {% elif column in ("birth_date", "entry_date", "event_date", "report_date") %}DATE '1970-01-01' + {{ column|name }}
        {% elif column in groups %}{{ groups[column] }}[{{ column|name }} + 1]
        {% else %}{{ column|name }}{% endif %} AS {{ header|name }}{% if not loop.last %},{% endif %}
    {% endfor %}
    FROM {{ table|name }} AS drawn
    {% if only_exits %}WHERE drawn.exit_reason >= 0
    {% elif in_force_on %}WHERE DATE '1970-01-01' + drawn.entry_date <= {{ in_force_on }}
        AND (drawn.exit_reason < 0 OR DATE '1970-01-01' + drawn.exit_date > {{ in_force_on }}){% endif %}
) TO {{ path }} ({% if style == "parquet" %}FORMAT parquet{% else %}FORMAT csv, HEADER{% if style == "german" %}, DELIMITER ';', DATEFORMAT '%d.%m.%Y'{% endif %}{% endif %});
