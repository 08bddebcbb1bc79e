{# `lives` where persons are counted. One with several contracts has their episodes by amount, and by count episodes
   of its own: on each day those of the oldest contract at risk, and its events as episodes without time. #}
{% import "episodes/parts.sql" as p with context %}
CREATE OR REPLACE TEMP TABLE with_several AS SELECT person FROM covers GROUP BY person HAVING min(contract) < max(contract);

CREATE OR REPLACE TEMP TABLE own AS FROM active SEMI JOIN with_several USING (person);

{% set of_claims %}(FROM counted_claims SEMI JOIN with_several USING (person)){% endset %}
{% include "episodes/running.sql" %}

CREATE OR REPLACE TEMP TABLE at_risk AS
WITH turning_days AS (
    SELECT person, "if open", unnest([observed_from, coalesce(exit_date, {{ p.never() }})]) AS day FROM own
    UNION SELECT person, "if open", unnest([since, until]) FROM disabled_spells
), stretches AS (
    SELECT *, lead(day) OVER (PARTITION BY person, "if open" ORDER BY day) AS next_day FROM turning_days
), oldest AS (
    SELECT own.*, day, next_day FROM stretches JOIN own USING (person, "if open")
    WHERE observed_from <= day AND day < coalesce(exit_date, {{ p.never() }}) AND NOT EXISTS (
        FROM disabled_spells AS spell WHERE spell.person = own.person AND spell."if open" = own."if open" AND since <= day AND day < until)
    QUALIFY row_number() OVER (PARTITION BY own.person, own."if open", day ORDER BY entry_date, contract) = 1
), marked AS (
    SELECT *, CASE WHEN lag(next_day) OVER (PARTITION BY person, "if open" ORDER BY day) IS DISTINCT FROM day THEN day END AS after_break FROM oldest
)
SELECT * EXCLUDE (day, next_day, after_break) REPLACE (
    day AS observed_from, nullif(next_day, {{ p.never() }}) AS exit_date, NULL::INTEGER AS exit_reason,
    max(after_break) OVER (PARTITION BY person, "if open" ORDER BY day) AS at_risk_since)
FROM marked;

CREATE OR REPLACE TEMP TABLE person_events AS
WITH disablements AS (
    SELECT own.* REPLACE (since AS exit_date, {{ codes.disability[0] }} AS exit_reason, spell.report_date AS report_date)
    FROM disabled_spells AS spell JOIN own USING (person, "if open")
    WHERE since BETWEEN holds_from AND holds_until AND at_risk_since <= since
    QUALIFY row_number() OVER (PARTITION BY own.person, own."if open", since ORDER BY entry_date, contract, holds_from) = 1
), last_exits AS (
    SELECT * REPLACE (first_value(exit_reason) OVER deaths_first AS exit_reason, first_value(report_date) OVER deaths_first AS report_date)
    FROM own WHERE leaves AND at_risk_since <= exit_date
        AND NOT EXISTS (FROM covers WHERE covers.person = own.person AND covers.observed_from <= own.exit_date
                                      AND own.exit_date < coalesce(covers.exit_date, {{ p.never() }}))
        AND NOT EXISTS (FROM disabled_spells AS spell WHERE spell.person = own.person AND spell."if open" = own."if open" AND since <= own.exit_date
                        AND (own.exit_date < until OR (own.exit_date = until AND NOT {{ p.is_one_of("ends_for", codes.reactivation) }})))
    WINDOW deaths_first AS (PARTITION BY person, "if open", exit_date ORDER BY NOT coalesce(own.exit_reason IN {{ codes.death }}, false), entry_date, contract)
    QUALIFY row_number() OVER (PARTITION BY own.person, own."if open", own.exit_date ORDER BY entry_date, contract) = 1
)
SELECT event.* REPLACE (event.exit_date AS observed_from, coalesce(at_risk.at_risk_since, event.exit_date) AS at_risk_since)
FROM (FROM disablements UNION ALL BY NAME FROM last_exits) AS event
LEFT JOIN at_risk ON at_risk.person = event.person AND at_risk."if open" = event."if open" AND at_risk.exit_date = event.exit_date;

CREATE OR REPLACE TEMP VIEW lives AS
SELECT * EXCLUDE (leaves, holds_from, holds_until) FROM (
    SELECT *, 'both' AS "counts by" FROM active ANTI JOIN with_several USING (person)
    UNION ALL BY NAME SELECT *, 'amount' AS "counts by" FROM own
    UNION ALL BY NAME SELECT *, 'count' AS "counts by" FROM at_risk
    UNION ALL BY NAME SELECT *, 'count' AS "counts by" FROM person_events
);
