{# The episodes of the active lives: the covers, less the time from each claim to its reactivation.

   Whoever has an open claim is there twice: "if open" is 'accepted' in the one history and 'declined' in the other.
   The two are weighted once the whole pool's share is known. #}
{% import "episodes/parts.sql" as p with context %}
CREATE OR REPLACE TEMP TABLE variants AS
SELECT {{ p.owner() }}, unnest(if(bool_or(status = {{ open }}), ['accepted', 'declined'], ['either'])) AS "if open" FROM claims GROUP BY {{ p.owner() }};

CREATE OR REPLACE TEMP TABLE counted_claims AS
SELECT *, if(is_reactivated, stops, coalesce(contract_ends + 1, {{ p.never() }})) AS resumes
FROM claims JOIN variants USING ({{ p.owner() }}) WHERE status = {{ accepted }} OR "if open" = 'accepted';

CREATE OR REPLACE TEMP VIEW active AS
WITH free AS (
    {# The stretches between claims. A claim that begins during another is no event. #}
    SELECT contract, "if open", max(resumes) OVER earlier AS since, event_date AS until, cover_file, cover_row, report_date AS claim_reported
    FROM counted_claims
    WINDOW earlier AS (PARTITION BY contract, "if open" ORDER BY event_date, resumes DESC, file, row ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
    QUALIFY coalesce(since <= event_date, true)
    UNION ALL BY NAME
    SELECT contract, "if open", max(resumes) AS since FROM counted_claims GROUP BY ALL
), cut AS (
    SELECT *, coalesce(cover_file = file AND cover_row = row, false) AS is_claimed,
           is_exit AND NOT is_claimed AND coalesce(exit_date <= until, true)
               AND NOT coalesce(exit_date = since AND {{ p.is_one_of("exit_reason", codes.disability) }}, false) AS leaves
    FROM covers LEFT JOIN variants USING ({{ p.owner() }}) LEFT JOIN free USING (contract, "if open")
    WHERE coalesce(since < {{ p.never() }}, true)
)
SELECT contract, person, coalesce("if open", 'either') AS "if open", sex, birth_date, entry_date, {{ p.changing() }},
       greatest(observed_from, since) AS observed_from, least(exit_date, until) AS exit_date, leaves,
       CASE WHEN is_claimed THEN {{ codes.disability[0] }} WHEN leaves THEN exit_reason END AS exit_reason,
       if(is_claimed, claim_reported, report_date) AS report_date,
       greatest(at_risk_since, since) AS at_risk_since, observed_until,
       greatest(holds_from, since) AS holds_from, least(holds_until, until) AS holds_until
FROM cut WHERE is_claimed OR greatest(observed_from, since) <= coalesce(least(exit_date, until), {{ p.never() }});

CREATE OR REPLACE TEMP VIEW lives AS SELECT * EXCLUDE (leaves, holds_from, holds_until), 'both' AS "counts by" FROM active;
