{# The covers of records. The rows of one contract may be versions with the same entry and successive
   `observed_from`, or spells that touch. #}
{% import "episodes/parts.sql" as p with context %}
{% if has_versions %}
{# The missing version may be the one that ends the others. #}
INSERT INTO bad_contracts
SELECT contract, {{ p.the_contract() }} || ' has a row that cannot be used (' || arg_min({{ p.place() }}, (file, row)) || '); correct that'
FROM rows WHERE unreadable GROUP BY contract;
{% endif %}

CREATE OR REPLACE TEMP TABLE spans AS
WITH versions AS (
    SELECT *, greatest(entry_date, observed_from) AS since, lead(since) OVER history AS next_since,
           row_number() OVER history = 1 AS is_first_version,
           last_value({'day': exit_date, 'reason': exit_reason, 'reported': report_date}) OVER whole_history AS final,
           coalesce(lead(coalesce(observed_from, entry_date)) OVER history > coalesce(observed_from, entry_date), false) AS has_successor
    FROM rows ANTI JOIN bad_contracts USING (contract) WHERE NOT unreadable
    WINDOW history AS (PARTITION BY contract, entry_date ORDER BY coalesce(observed_from, entry_date), exit_date, file, row),
           whole_history AS (history ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
), replaced AS (
    {# A row without an exit of its own lasts until the next begins. #}
    SELECT *, has_successor AND (exit_date IS NULL OR (exit_date IS NOT DISTINCT FROM final.day AND exit_reason IS NOT DISTINCT FROM final.reason)) AS is_replaced
    FROM versions
), judged AS (
    SELECT *, is_replaced AND NOT coalesce(final.day <= next_since, false) AS runs_on,
           {# The row before has taken the contract's exit. #}
           coalesce(lag(is_replaced) OVER history AND final.day <= since, false) AS is_void
    FROM replaced WINDOW history AS (PARTITION BY contract, entry_date ORDER BY coalesce(observed_from, entry_date), exit_date, file, row)
)
SELECT * REPLACE (CASE WHEN runs_on THEN NULL WHEN is_replaced THEN final.reason ELSE exit_reason END AS exit_reason,
                  if(is_replaced, final.reported, report_date) AS report_date),
       CASE WHEN runs_on THEN next_since WHEN is_replaced THEN final.day ELSE coalesce(exit_date, {{ p.never() }}) END AS until
FROM judged;

{% set spells %}(FROM spans WHERE NOT is_void AND since <= until){% endset %}
{% include "episodes/overlaps.sql" %}

CREATE OR REPLACE TEMP TABLE covers AS
WITH linked AS (
    SELECT *, coalesce(since = lag(until) OVER spells AND sex = lag(sex) OVER spells AND birth_date = lag(birth_date) OVER spells
                  AND (lag({{ p.is_one_of("exit_reason", codes.change) }}) OVER spells
                       {# Among claims, a spell with an entry of its own is a further claim. #}
                       OR lag(exit_reason) OVER spells IS NULL{% if is_of_claims %} AND entry_date = lag(entry_date) OVER spells{% endif %}), false) AS continues,
           lag(amount) OVER spells AS amount_before, lag(runs_on) OVER spells AS follows_open_row
    FROM {{ spells }} ANTI JOIN bad_rows USING (file, row)
    WINDOW spells AS (PARTITION BY contract ORDER BY since, until, file, row)
), chained AS (
    SELECT *, NOT coalesce(lead(continues) OVER spells, false) AND until < {{ p.never() }} AS is_exit,
           last_value(CASE WHEN NOT continues THEN {'entry': entry_date, 'since': since, 'waiting': waiting_months} END IGNORE NULLS) OVER spells AS origin
    FROM linked WINDOW spells AS (PARTITION BY contract ORDER BY since, until, file, row)
)
SELECT contract, person, file, row, sex, birth_date, origin.entry AS entry_date, {{ p.changing() }},
       greatest(since, starts) AS observed_from, nullif(until, {{ p.never() }}) AS exit_date, is_exit,
       CASE WHEN is_exit THEN exit_reason END AS exit_reason, report_date,
       starts AS at_risk_since, coalesce(as_of, {{ p.never() }}) AS observed_until,
       CASE WHEN continues AND follows_open_row THEN since + 1 WHEN is_first_version THEN chained.entry_date ELSE since END AS holds_from,
       if(is_exit OR runs_on, until, until - 1) AS holds_until,
       CASE WHEN continues THEN 'change' WHEN since > chained.entry_date THEN 'late entry' ELSE 'entry' END AS opens_by,
       since AS booked_on, nullif(until, {{ p.never() }}) AS booked_until, amount_before
FROM (SELECT *, greatest(origin.since, (origin.entry + to_months(origin.waiting))::DATE) AS starts FROM chained) AS chained
UNION ALL BY NAME
{# A row that begins after its contract's exit has no time, and is in no book. #}
SELECT contract, person, file, row, sex, birth_date, entry_date, {{ p.changing() }}, since AS observed_from, until AS exit_date,
       false AS is_exit, since AS at_risk_since, coalesce(as_of, {{ p.never() }}) AS observed_until
FROM spans WHERE is_void OR since > until;
