{# What extracts and exits must not do. #}
{% import "episodes/parts.sql" as p with context %}
{% set before = p.place("file_before", "row_before") %}
INSERT INTO bad_contracts
SELECT contract, {{ p.the_contract() }} || arg_min(cause, (rank, cause)) FROM (
    SELECT contract, 1 AS rank, ' has a row that cannot be used (' || {{ p.place() }} || '); correct that' AS cause FROM rows WHERE unreadable
    UNION ALL
    SELECT contract, 2, CASE
        WHEN number = number_before THEN ' stands twice in one extract (' || {{ before }} || ' and ' || {{ p.place() }} || '); remove one, or make the ids distinct'
        WHEN is_other_life THEN ' changes its sex or birth (' || {{ before }} || ' and ' || {{ p.place() }} || '); correct one'
        WHEN is_other_entry THEN ' moves its entry past the day of an extract (' || {{ before }} || ' and ' || {{ p.place() }} || '); correct one'
        {% if by_persons %}WHEN is_other_person THEN ' changes its person (' || {{ before }} || ' and ' || {{ p.place() }} || '); correct one'{% endif %}
        END AS cause
    FROM turns WHERE cause IS NOT NULL
    UNION ALL
    SELECT contract, 3, ' changes its sex or birth (' || {{ p.place(table="firsts") }} || ' and ' || {{ p.place(table="exit_rows") }} || '); correct one'
    FROM firsts JOIN exit_rows USING (contract) WHERE firsts.sex <> exit_rows.sex OR firsts.birth_date <> exit_rows.birth_date
    UNION ALL
    SELECT contract, 4, if(are_unlike, ' has two different exits (' || place || ' and ' || other_place || '); remove one',
                           ' exits on ' || exits.exit_date || ' (' || place || '), before its entry on ' || entry_date || '; correct one')
    FROM exits JOIN firsts USING (contract) WHERE are_unlike OR exits.exit_date < entry_date
    UNION ALL
    SELECT contract, 5, ' is in force in ' || {{ p.place() }} || ', but the extract of ' || day || CASE
        WHEN NOT is_for_good THEN ' lacks it and a later one lists it again; add it there, or give the new contract an id of its own'
        WHEN gone.exit_date IS NOT NULL THEN ' lacks it before its exit on ' || gone.exit_date || '; add it there, or correct the exit'
        ELSE ' lacks it and it has no exit; add its exit, or say why such contracts leave, as `vanished: lapse`' END
    FROM gone LEFT JOIN implied_exits USING (contract) WHERE implied_exits.exit_date IS NULL
) GROUP BY contract;

INSERT INTO bad_rows
SELECT file, row, 'no extract lists ' || {{ p.the_contract() }} || '; correct the id, or give this exit as a whole record, with ' || array_to_string({{ whole_record }}, ', ')
FROM exit_rows ANTI JOIN firsts USING (contract) WHERE exit_date > {{ days[0] }} AND exit_date <= {{ days[-1] }};

{# An extract may still list a contract on the day of its exit, or until the exit is reported. #}
CREATE OR REPLACE TEMP TABLE listed_after_exit AS
SELECT listed.*, exits.exit_date AS left_on, place, as_of = left_on OR coalesce(exits.report_date > as_of, false) AS is_excused
FROM listed JOIN exits USING (contract) ANTI JOIN bad_contracts USING (contract) WHERE as_of >= left_on;

INSERT INTO bad_rows
SELECT file, row, {{ p.the_contract() }} || ' is still listed on ' || as_of || ', after its exit on ' || left_on || ' (' || place
                  || '); remove the row, or give the exit its report_date'
FROM listed_after_exit WHERE NOT is_excused;
