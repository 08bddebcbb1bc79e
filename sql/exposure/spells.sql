{# Each episode within the window. It is at risk from the start of `first_day` to the start of `end_day`.
   `event` is the number of the studied event that ends it, or 0; that event counts in the cell that holds `last_day`.
   Only one whose `fate` is 'observed' has these days. The others are just counted. #}
{% set first, last = source.window.first, source.window.last %}
CREATE OR REPLACE TEMP VIEW spells WITH (DEFER_BINDING) AS
WITH exits AS (
    SELECT *,
           {% if day_before %}
           CASE WHEN problem IS NULL AND exit_reason IN {{ day_before }} AND exit_date > entry_date
                     AND exit_date = entry_date + to_years(year(exit_date) - year(entry_date))
                THEN exit_date - 1 ELSE exit_date END
           {% else %}exit_date{% endif %} AS event_day,
           least(exit_date, least({{ last }}, observed_until) + 1) AS end_day
    FROM keyed
), judged AS (
    SELECT *,
           CASE WHEN problem IS NULL AND exit_reason > 0 AND event_day BETWEEN {{ first }} AND {{ last }}
                     AND event_day >= at_risk_since AND exit_date <= observed_until
                THEN exit_reason ELSE 0 END AS event,
           CASE WHEN problem IS NOT NULL THEN 'problem'
                WHEN event > 0 OR (observed_from < end_day AND {{ first }} < end_day) THEN 'observed'
                WHEN entry_date = exit_date THEN 'without time'
                ELSE 'outside' END AS fate
    FROM exits
)
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}fate, event,
       CASE WHEN fate = 'observed' THEN birth_date END AS birth_date,
       CASE WHEN fate = 'observed' THEN entry_date END AS entry_date,
       CASE WHEN fate = 'observed' THEN greatest(observed_from, {{ first }}) END AS first_day,
       {% if source.method == "dav" %}CASE WHEN event > 0 THEN greatest(at_risk_since, {{ first }}) END AS began_day,{% endif %}
       CASE WHEN fate = 'observed' THEN end_day END AS end_day,
       CASE WHEN fate = 'observed' THEN if(event > 0, event_day, end_day) END AS last_day
       {% if reported %}
       , CASE WHEN event IN {{ reported }} THEN year(report_date) - year(event_day) END AS report_lag
       {% endif %}
       {% if "amount" in weights %}
       , CASE WHEN fate = 'observed' THEN (amount::DECIMAL(18, 2) * 100)::BIGINT END AS cents
       {% endif %}
FROM judged;
