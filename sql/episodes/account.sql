{# Write the bucket's episodes, and say what became of each of its rows. An exit or a claim has the characteristics
   of its contract, so that a filter takes it along. #}
{% import "episodes/parts.sql" as p with context %}
{% import "exposure/keys.sql" as k with context %}
COPY (FROM lives WHERE observed_from <= {{ last }} + 1 AND coalesce(exit_date >= {{ first }}, true)) TO {{ episodes_file }} (FORMAT parquet);

CREATE OR REPLACE TEMP TABLE unusable AS
SELECT file, row, min(reason) AS reason FROM (
    FROM bad_rows
    UNION ALL SELECT file, row, reason FROM rows JOIN bad_contracts USING (contract) ANTI JOIN bad_rows USING (file, row) WHERE NOT unreadable
    UNION ALL SELECT file, row, reason FROM claim_rows JOIN bad_contracts USING (contract)
) GROUP BY file, row;

CREATE OR REPLACE TEMP TABLE further_rows AS
WITH further AS (
    SELECT file, row, contract, concat_ws(' | ', contract, sex, birth_date, entry_date, exit_date) AS content,
           exit_date BETWEEN {{ first }} AND {{ last }} AS is_inside, sex, {{ p.changing() }}
    FROM rows WHERE in_exits AND NOT unreadable
    UNION ALL BY NAME
    SELECT file, row, contract, concat_ws(' | ', contract, event_date, end_date) AS content,
           event_date <= {{ last }} AND coalesce(end_date >= {{ first }}, true) AS is_inside
    FROM claim_rows
), latest AS (
    SELECT contract, sex, {{ p.changing() }} FROM rows SEMI JOIN further USING (contract) WHERE NOT unreadable AND is_whole
    QUALIFY row_number() OVER (PARTITION BY contract ORDER BY as_of DESC NULLS LAST, entry_date DESC, file DESC, row DESC) = 1
)
SELECT file, row, content, is_inside
       {% for column in ["sex", "amount"] + traits %}, coalesce(latest.{{ column|name }}, further.{{ column|name }}) AS {{ column|name }}{% endfor %}
FROM further LEFT JOIN latest USING (contract);

{% set own_rows %}(
    SELECT *, {% if days %}as_of BETWEEN {{ first_needed }} AND {{ last_needed }}
              {% else %}greatest(entry_date, observed_from) <= least({{ last }}, as_of) AND coalesce(exit_date >= {{ first }}, true){% endif %} AS is_inside
    FROM rows WHERE NOT in_exits AND NOT unreadable
){% endset %}
COPY (
    SELECT {{ names }}[file] AS file, row, reason, content
           {% for name in filtered %}, {{ (name if name in ("sex", "amount") else "of " ~ name)|name }}::VARCHAR AS {{ ("key " ~ name)|name }}{% endfor %}
    FROM (
        SELECT file, row, reason, concat_ws(' | ', trim(contract), sex, birth_date, entry_date, exit_date, amount::DOUBLE) AS content, sex, {{ p.changing() }}
        FROM {{ own_rows }} JOIN unusable USING (file, row)
        UNION ALL BY NAME FROM further_rows JOIN unusable USING (file, row)
    )
) TO {{ rejected_file }} (FORMAT parquet);

COPY (
    SELECT {{ names }}[file] AS file, is_inside{% for name in cell_keys %}, {{ k.key(name) }} AS {{ name|name }}{% endfor %},
           count(*) AS row_count
    FROM (
        SELECT file, is_inside, sex, {{ p.changing() }} FROM {{ own_rows }} ANTI JOIN unusable USING (file, row)
        UNION ALL SELECT file, is_inside, sex, {{ p.changing() }} FROM further_rows ANTI JOIN unusable USING (file, row)
    ) GROUP BY ALL
) TO {{ rows_file }} (FORMAT parquet);

SELECT status, count(*) FROM claim_rows ANTI JOIN unusable USING (file, row)
WHERE event_date BETWEEN {{ first }} AND {{ last }} GROUP BY status;
