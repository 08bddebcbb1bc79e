{# The episodes of one file of records, which streams by. A record whose id stands once is an episode as it is;
   the others have become `covers`. Rows with a problem stay, to be counted. #}
{% import "episodes/parts.sql" as p with context %}
{% set owner %}id{% for key in ("company", "pool") if key in columns %}, {{ key|name }}{% endfor %}{% endset %}
CREATE OR REPLACE TEMP VIEW episodes WITH (DEFER_BINDING) AS
SELECT problem, sex, exit_reason{% for name in characteristics %}, {{ name|name }} AS {{ ("of " ~ name)|name }}{% endfor %},
       {% if "amount" in columns %}amount{% else %}NULL::DECIMAL(18, 6) AS amount{% endif %},
       {% if by_date %}
       {% set since %}{% if "observed_from" in columns %}greatest(entry_date, observed_from){% else %}entry_date{% endif %}{% endset %}
       {% set starts %}{% if "waiting_months" in columns %}greatest({{ since }}, (entry_date + to_months(waiting_months))::DATE){% else %}{{ since }}{% endif %}{% endset %}
       birth_date, entry_date, exit_date{% if "report_date" in columns %}, report_date{% endif %},
       {{ starts }} AS observed_from, {{ starts }} AS at_risk_since, {{ as_of or p.never() }} AS observed_until,
       exit_date IS NOT NULL AS is_exit, if({{ since }} > entry_date, 'late entry', 'entry') AS opens_by,
       CASE WHEN problem IS NULL AND coalesce({{ since }} <= exit_date, true) THEN {{ since }} END AS booked_on,
       exit_date AS booked_until, NULL::DECIMAL(18, 6) AS amount_before
       {% else %}entry_age, exit_age{% endif %}
FROM checked
{% if by_date and ids_repeat %}
WHERE problem IS NOT NULL OR id IS NULL OR hash({{ owner }}) NOT IN (FROM repeated_ids)
UNION ALL BY NAME FROM covers
{% endif %};
