{# How many records a warning is about, and the first of them. #}
SELECT count(*) AS row_count, min(row, 5) AS first_rows FROM checked WHERE problem IS NULL AND
{% if born_on is defined %}birth_date = {{ born_on }}
{% elif at_least_age is defined and by_date %}entry_date <= {{ source.window.last }} AND coalesce(exit_date >= {{ source.window.first }}, true)
    AND least(exit_date, {{ source.window.last }}) - birth_date >= {{ at_least_age * 365.25 - 366 }}
{% elif at_least_age is defined %}exit_age >= {{ at_least_age * units }}
{% else %}coalesce(exit_reason, 0) <= 0 AND {% if by_date %}entry_date = exit_date{% else %}entry_age = exit_age{% endif %}
{% endif %};
