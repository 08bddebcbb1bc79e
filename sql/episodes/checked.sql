{# `parsed` of an extract, of exits or of claims, with the problems that lie between a row's fields.
   A date in 2900 or later stands for none. #}
{% set ends = "end" if role == "claims" else "exit" %}
CREATE OR REPLACE TEMP VIEW checked WITH (DEFER_BINDING) AS
SELECT * REPLACE (CASE WHEN problem IS NOT NULL THEN problem
    {% if role != "records" %}WHEN id IS NULL THEN 'the id is empty'{% endif %}
    {% for column in dates if column in columns %}
    WHEN {{ column|name }} NOT BETWEEN DATE '1700-01-01' AND DATE '2300-12-31' THEN 'a date is not within the years 1700 to 2300'
    {% endfor %}
    {% if role == "claims" %}
    WHEN end_date < event_date THEN 'the claim ends (' || end_date || ') before it begins (' || event_date || ')'
    WHEN end_date IS NULL AND end_reason <> {{ in_force }} THEN 'an end reason with no end date'
    {% if needs_reports %}
    WHEN status <> {{ declined }} AND report_date IS NULL THEN 'a claim with no report date'
    WHEN status <> {{ declined }} AND report_date < event_date THEN 'report (' || report_date || ') before the event (' || event_date || ')'
    {% endif %}
    {% else %}
    WHEN exit_date < entry_date THEN 'exit (' || exit_date || ') before entry (' || entry_date || ')'
    WHEN birth_date > entry_date THEN 'birth (' || birth_date || ') after entry (' || entry_date || ')'
    WHEN exit_date IS NULL AND exit_reason NOT IN {{ states }} THEN 'an exit reason with no exit date'
    {% if role == "exits" %}WHEN exit_date IS NULL THEN 'an exit with no date'
    {% elif "person" in columns %}WHEN person IS NULL THEN 'the person is empty'{% endif %}
    {% if reported %}
    WHEN exit_reason IN {{ reported }} AND exit_date IS NOT NULL AND report_date IS NULL THEN 'an event with no report date'
    WHEN exit_reason IN {{ reported }} AND report_date < exit_date THEN 'report (' || report_date || ') before the event (' || exit_date || ')'
    {% endif %}
    {% if "amount" in columns %}WHEN amount < 0 THEN 'a negative amount'{% endif %}
    {% if declared_day and role == "snapshots" %}
    WHEN as_of <> {{ declared_day }} THEN 'the row is of ' || as_of || ', but `deliveries` says ' || {{ declared_day }}
    {% endif %}
    {% endif %}
END AS problem)
FROM (
    SELECT * REPLACE (CASE WHEN {{ (ends ~ "_date")|name }} < DATE '2900-01-01' THEN {{ (ends ~ "_date")|name }} END AS {{ (ends ~ "_date")|name }}
           {% if "entry_age" in columns %}
           , (entry_date - to_months(round(least(greatest(entry_age / {{ units }}, -1), 200) * 12)::INTEGER))::DATE AS birth_date
           {# A newborn can enter before the day that its month or year of birth stands for. #}
           {% elif partial_births %}, if(birth_date > entry_date AND year(birth_date) = year(entry_date), entry_date, birth_date) AS birth_date{% endif %})
    FROM (SELECT *{% for column, type in types.items() if column not in columns %}, {{ 0 if column == "status" else none }}::{{ type|name }} AS {{ column|name }}{% endfor %} FROM parsed)
);
