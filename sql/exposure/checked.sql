{# `parsed` with the problems that lie between a record's fields. An exit in 2900 or later stands for none. #}
CREATE OR REPLACE TEMP VIEW checked WITH (DEFER_BINDING) AS
SELECT * REPLACE (CASE WHEN problem IS NOT NULL THEN problem
    {% if by_date %}
    WHEN birth_date < DATE '1700-01-01' OR entry_date >= DATE '2301-01-01' OR exit_date >= DATE '2301-01-01'
        {% if "observed_from" in columns %}OR observed_from >= DATE '2301-01-01'{% endif %}
        THEN 'a date is not within the years 1700 to 2300'
    WHEN exit_date < entry_date THEN 'exit (' || exit_date || ') before entry (' || entry_date || ')'
    WHEN birth_date > entry_date THEN 'birth (' || birth_date || ') after entry (' || entry_date || ')'
    WHEN exit_date IS NULL AND exit_reason <> {{ in_force }} THEN 'an exit reason with no exit date'
    WHEN birth_date <= {{ source.window.last }} - {{ max_age * 365 }}
        AND least(exit_date, {{ source.window.last }}) - birth_date >= {{ max_age * 365 }}
        THEN 'born ' || birth_date || ', so about ' || {{ max_age }} || ' or older while observed'
    {% if "report_date" in columns %}
    WHEN exit_reason IN {{ reported }} AND report_date IS NULL THEN 'an event with no report date'
    WHEN exit_reason IN {{ reported }} AND report_date < exit_date THEN 'report (' || report_date || ') before the event (' || exit_date || ')'
    {% endif %}
    {% else %}
    WHEN entry_age < 0 THEN 'a negative entry age'
    WHEN exit_age < entry_age THEN 'exit (age ' || exit_age::DOUBLE || ') before entry (age ' || entry_age::DOUBLE || ')'
    WHEN exit_age >= {{ max_age * units }}
        THEN 'exit age ' || exit_age::DOUBLE || ' is ' || {{ max_age }} || ' years or more; if ages are not in years, declare `age_unit`'
    {% endif %}
    {% if "amount" in columns %} WHEN amount < 0 THEN 'a negative amount'{% endif %}
    {% if with_overlaps %} ELSE overlap{% endif %}
END AS problem)
FROM {% if by_date %}(
    SELECT * REPLACE (CASE WHEN exit_date < DATE '2900-01-01' THEN exit_date END AS exit_date
           {# A newborn can enter before the day that its month or year of birth stands for. #}
           {% if partial_births %}, if(birth_date > entry_date AND year(birth_date) = year(entry_date), entry_date, birth_date) AS birth_date{% endif %})
           {% if "birth_date" not in columns %}
           , (entry_date - to_months(round(least(greatest(entry_age / {{ units }}, -1), 200) * 12)::INTEGER))::DATE AS birth_date
           {% endif %}
    FROM parsed
){% else %}parsed{% endif %} AS records
{% if with_overlaps %} LEFT JOIN overlapping_spells USING (row){% endif %};
