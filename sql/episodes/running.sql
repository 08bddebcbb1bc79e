{# The claims `of_claims`, numbered by `spell`: a person is disabled from a claim on any contract until none is running. #}
{% import "episodes/parts.sql" as p with context %}
CREATE OR REPLACE TEMP TABLE running AS
WITH ordered AS (
    SELECT *, coalesce(stops, {{ p.never() }}) AS until, row_number() OVER history AS position,
           max(if({{ p.is_one_of("stops_for", codes.death) }}, {{ p.never() }}, until)) OVER (history ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS until_before,
           lag(event_date) OVER history AS event_before
    FROM {{ of_claims }} WINDOW history AS (PARTITION BY person, "if open" ORDER BY event_date, entry_date, contract, file, row)
)
SELECT *, count(*) FILTER (coalesce(until_before <= event_date AND event_before < event_date, true))
              OVER (PARTITION BY person, "if open" ORDER BY position) AS spell
FROM ordered;

CREATE OR REPLACE TEMP TABLE disabled_spells AS
SELECT person, "if open", spell, min(event_date) AS since, max(until) AS until,
       min(report_date) FILTER (event_date = first_event) AS report_date,
       {# Of the claims that end last, a death decides, or else the oldest contract's. #}
       arg_min_null(stops_for, ({{ p.never() }} - until, NOT {{ p.is_one_of("stops_for", codes.death) }}, entry_date, contract)) AS ends_for
FROM (SELECT *, min(event_date) OVER (PARTITION BY person, "if open", spell) AS first_event FROM running)
GROUP BY person, "if open", spell;
