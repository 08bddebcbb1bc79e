{# `lives` of the disabled: each accepted claim enters on its day, and is observed from the end of its waiting period,
   but not before its contract is. `reasons` turns the portfolio's reasons into those of this source. #}
{% import "episodes/parts.sql" as p with context %}
{% macro translated(reason) %}CASE {% for theirs, own in reasons.items() %}WHEN {{ reason|name }} = {{ theirs }} THEN {{ own }} {% endfor %}ELSE 0 END{% endmacro %}
{% macro life(at_risk_since, since, until, reason, counts_by) -%}
SELECT contract, person, "if open", sex, birth_date, event_date AS entry_date, {{ p.changing() }},
       {{ since|name }} AS observed_from, nullif({{ until|name }}, {{ p.never() }}) AS exit_date, {{ translated(reason) }} AS exit_reason,
       NULL::DATE AS report_date, {{ at_risk_since|name }} AS at_risk_since, observed_until, {{ counts_by }} AS "counts by"
{%- endmacro %}
CREATE OR REPLACE TEMP VIEW accepted_claims AS
SELECT *, 'either' AS "if open", greatest(at_risk_since, event_date, (event_date + to_months(waiting_months))::DATE) AS paid_from
FROM claims WHERE status = {{ accepted }};

{% if by_persons %}
{% set of_claims %}accepted_claims{% endset %}
{% include "episodes/running.sql" %}
CREATE OR REPLACE TEMP VIEW lives AS
WITH in_spells AS (
    SELECT *, min(event_date) OVER own AS began, min(paid_from) OVER own AS first_paid FROM running WINDOW own AS (PARTITION BY person, spell)
), stretches AS (
    SELECT *, lead(day) OVER (PARTITION BY person, spell ORDER BY day) AS next_day
    FROM (SELECT DISTINCT person, spell, unnest([event_date, until]) AS day FROM running)
), by_oldest AS (
    {# On each day the person is in the cell of its oldest contract with a claim running. #}
    SELECT in_spells.* REPLACE (began AS event_date), greatest(day, first_paid) AS since, next_day AS ends, NULL::INTEGER AS ends_for
    FROM stretches JOIN in_spells USING (person, spell) WHERE in_spells.event_date <= day AND day < until
    QUALIFY row_number() OVER (PARTITION BY person, spell, day ORDER BY entry_date, contract) = 1
    UNION ALL BY NAME
    {# Its exit is an episode without time. #}
    SELECT in_spells.* REPLACE (began AS event_date), until AS since, until AS ends, ends_for
    FROM in_spells JOIN (SELECT person, spell, until, ends_for FROM disabled_spells) USING (person, spell, until) WHERE until < {{ p.never() }}
    QUALIFY row_number() OVER (PARTITION BY person, spell ORDER BY entry_date, contract) = 1
)
{{ life("paid_from", "paid_from", "stops", "stops_for", "amount") }} FROM accepted_claims
UNION ALL
{{ life("first_paid", "since", "ends", "ends_for", "count") }} FROM by_oldest;
{% else %}
CREATE OR REPLACE TEMP VIEW lives AS {{ life("paid_from", "paid_from", "stops", "stops_for", "both") }} FROM accepted_claims;
{% endif %}
