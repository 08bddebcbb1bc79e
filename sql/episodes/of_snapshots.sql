{# The covers of extracts: the values of the day D hold from D + 1 until an extract has others. #}
{% import "episodes/parts.sql" as p with context %}
CREATE OR REPLACE TEMP TABLE covers AS
WITH contracts AS (
    SELECT contract, person, sex, birth_date, entry_date, {{ days }}[number] AS first_listed, {{ days }}[number - 1] AS day_before,
           coalesce(exits.exit_date, implied_exits.exit_date) AS left_on,
           coalesce(exits.exit_reason, implied_exits.exit_reason) AS left_for, exits.report_date,
           {# Until an extract lists a backdated contract, it could not have been seen to die. #}
           number > 1 AND entry_date <= day_before AS is_late,
           greatest(entry_date, {{ days[0] }} + 1, CASE WHEN is_late THEN coalesce(observed_from, first_listed + 1) END) AS starts,
           least(left_on, if(is_late, least(greatest(starts, day_before + 1), first_listed), entry_date)) AS first_booked
    FROM firsts LEFT JOIN exits USING (contract) LEFT JOIN implied_exits USING (contract) ANTI JOIN bad_contracts USING (contract)
), steps AS (
    SELECT contract, file, row, NULL::DATE AS day, {{ p.changing() }} FROM firsts
    UNION ALL
    SELECT contract, file, row, as_of, {{ p.changing() }} FROM turns WHERE has_new_values AND number_before IS NOT NULL
), ordered AS (
    SELECT *, lead(day) OVER history AS next_day, lag(amount) OVER history AS amount_before
    FROM steps JOIN contracts USING (contract) WHERE coalesce(day < left_on, true)
    WINDOW history AS (PARTITION BY contract ORDER BY day NULLS FIRST)
)
SELECT contract, person, file, row, sex, birth_date, entry_date, {{ p.changing() }},
       greatest(starts, day + 1) AS observed_from,
       if(next_day IS NULL, left_on, greatest(starts, next_day + 1)) AS exit_date,
       next_day IS NULL AND left_on IS NOT NULL AS is_exit,
       CASE WHEN next_day IS NULL THEN left_for END AS exit_reason, report_date,
       starts AS at_risk_since, {{ days[-1] }} AS observed_until,
       greatest(entry_date, day + 1) AS holds_from, coalesce(next_day, left_on, {{ p.never() }}) AS holds_until,
       CASE WHEN day IS NOT NULL THEN 'change' WHEN is_late THEN 'late entry' ELSE 'entry' END AS opens_by,
       greatest(first_booked, day) AS booked_on,
       if(next_day IS NULL, left_on, greatest(first_booked, next_day)) AS booked_until, amount_before
FROM ordered;
