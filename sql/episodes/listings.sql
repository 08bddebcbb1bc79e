{# From extracts and exits to what is known of each contract. Extracts are numbered from 1 by their `days`. #}
{% import "episodes/parts.sql" as p with context %}
CREATE OR REPLACE TEMP VIEW listed AS
SELECT *, list_position({{ days }}, as_of) AS number FROM rows
WHERE NOT unreadable AND NOT in_exits AND NOT coalesce(exit_date <= as_of, false);

{# An exit on the day after the last extract still explains why that extract lacks the contract. #}
CREATE OR REPLACE TEMP TABLE exit_rows AS
FROM rows WHERE NOT unreadable AND if(in_exits, exit_date <= {{ days[-1] }} + 1, exit_date <= as_of);

CREATE OR REPLACE TEMP TABLE exits AS
SELECT contract, min(exit_date) AS exit_date, max(exit_reason) AS exit_reason, min(report_date) AS report_date,
       min(exit_date) < max(exit_date) OR coalesce(min(exit_reason) < max(exit_reason), false) AS are_unlike,
       arg_min({{ p.place() }}, (exit_date, exit_reason, file, row)) AS place,
       arg_max({{ p.place() }}, (exit_date, exit_reason, file, row)) AS other_place
FROM exit_rows GROUP BY contract;

{# Most rows only repeat the one before. Those that remain are a contract's first and last, and any that differs. #}
CREATE OR REPLACE TEMP TABLE turns AS
SELECT *, lag(number) OVER history AS number_before, lag(file) OVER history AS file_before, lag(row) OVER history AS row_before,
       lead(number) OVER history IS NULL AS is_last,
       {% for column in ["amount"] + traits if column != "of company" %}{{ column|name }} IS DISTINCT FROM lag({{ column|name }}) OVER history{% if not loop.last %} OR {% endif %}{% endfor %} AS has_new_values,
       sex <> lag(sex) OVER history OR birth_date <> lag(birth_date) OVER history AS is_other_life,
       entry_date <> lag(entry_date) OVER history AND (entry_date > as_of OR lag(entry_date) OVER history > as_of) AS is_other_entry
       {% if by_persons %}, person <> lag(person) OVER history AS is_other_person{% endif %}
FROM listed WINDOW history AS (PARTITION BY contract ORDER BY number, file, row)
QUALIFY number_before IS DISTINCT FROM number - 1 OR is_last OR has_new_values OR is_other_life OR is_other_entry
        {% if by_persons %}OR is_other_person{% endif %};

{# A contract's first row. One that came and went between two extracts has only its exit, as if in the next extract. #}
CREATE OR REPLACE TEMP TABLE firsts AS FROM turns WHERE number_before IS NULL;
INSERT INTO firsts BY NAME (
    SELECT exit_rows.*, len(list_filter({{ days }}, lambda day: day < exit_date)) + 1 AS number
    FROM exit_rows ANTI JOIN firsts USING (contract)
    WHERE is_whole AND exit_date > {{ days[0] }} AND exit_date <= {{ days[-1] }}
    QUALIFY row_number() OVER (PARTITION BY contract ORDER BY in_exits, as_of, file, row) = 1
);

{# The extracts that lack a contract although an earlier one lists it and it has no exit by then.
   They may while it is disabled, and on the eve of its exit. #}
CREATE OR REPLACE TEMP TABLE absences AS
WITH holes AS (
    SELECT contract, file_before AS file, row_before AS row, false AS is_for_good, NULL::DATE AS planned_exit,
           unnest(range(number_before + 1, number)) AS number
    FROM turns WHERE number > number_before + 1
    UNION ALL
    SELECT contract, file, row, true, exit_date, unnest(range(number + 1, {{ days|length + 1 }})) FROM turns WHERE is_last
), dated AS (
    SELECT holes.*, {{ days }}[number] AS day, exits.exit_date, coalesce(exits.exit_date, planned_exit, {{ p.never() }}) AS due
    FROM holes LEFT JOIN exits USING (contract) WHERE coalesce(day < exits.exit_date, true)
)
SELECT *, due = day + 1 OR (day < due AND EXISTS (
           FROM claim_rows AS claim WHERE claim.contract = dated.contract AND status = {{ accepted }}
           AND event_date <= day AND day < coalesce(end_date, {{ p.never() }})
       )) AS is_excused
FROM dated;

CREATE OR REPLACE TEMP TABLE gone AS
SELECT * FROM absences WHERE NOT is_excused QUALIFY row_number() OVER (PARTITION BY contract ORDER BY number) = 1;

{# What explains that a contract is gone without an exit: the end of its claim, its planned exit, or `vanished`. #}
CREATE OR REPLACE TEMP TABLE implied_exits AS
WITH lost AS (
    SELECT gone.contract, day, {{ days }}[gone.number - 1] AS day_before, planned_exit, turns.exit_reason AS planned_reason
    FROM gone JOIN turns ON turns.contract = gone.contract AND is_last WHERE is_for_good AND gone.exit_date IS NULL
), claimed AS (
    SELECT contract,
           min({'day': end_date, 'reason': end_reason}) FILTER (status = {{ accepted }} AND end_date > day_before AND end_date <= day
                                                                AND NOT {{ p.is_one_of("end_reason", codes.reactivation) }}) AS ended,
           max(if(end_date <= day, end_date, event_date + 1)) AS in_force_until
    FROM lost JOIN claim_rows USING (contract) WHERE status <> {{ declined }} AND event_date < day GROUP BY contract
)
SELECT contract, ended.day <= coalesce(planned_exit, {{ p.never() }}) AS by_claim,
       CASE WHEN by_claim THEN ended.day WHEN planned_exit <= day THEN planned_exit
            {% if vanished is not none %}ELSE greatest(day_before + ((day - day_before + 1) // 2)::INTEGER, in_force_until){% endif %} END AS exit_date,
       CASE WHEN by_claim THEN ended.reason WHEN planned_exit <= day THEN planned_reason ELSE {{ vanished }} END AS exit_reason
FROM lost LEFT JOIN claimed USING (contract);

SELECT min(file_before) AS one, arg_min(file, file_before) AS other, arg_min(as_of, file_before) AS day
FROM turns WHERE number = number_before AND file <> file_before;
