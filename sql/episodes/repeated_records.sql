{# The records of one file whose id stands more than once, as `rows`. #}
{% set owner %}id{% for key in ("company", "pool") if key in columns %}, {{ key|name }}{% endfor %}{% endset %}
{% macro or_none(column, type) %}{% if column in columns %}{{ column|name }}{% else %}NULL{% endif %}::{{ type|name }} AS {{ column|name }}{% endmacro %}
CREATE OR REPLACE TEMP TABLE rows AS
SELECT 1::SMALLINT AS file, row, concat_ws(chr(31), {{ owner }}) AS contract, problem IS NOT NULL AS unreadable,
       nullif(exit_reason, {{ in_force }}) AS exit_reason,
       {% if by_date %}
       NULL::VARCHAR AS person, sex, birth_date, entry_date, exit_date, {{ as_of }}::DATE AS as_of,
       {{ or_none("observed_from", "DATE") }}, {{ or_none("waiting_months", "INTEGER") }}, {{ or_none("report_date", "DATE") }},
       {% if "amount" in columns %}amount{% else %}NULL::DECIMAL(18, 6) AS amount{% endif %}
       {% for name in characteristics %}, {{ name|name }} AS {{ ("of " ~ name)|name }}{% endfor %}
       {% else %}entry_age AS since, exit_age AS until{% endif %}
FROM checked WHERE id IS NOT NULL AND hash({{ owner }}) IN (FROM repeated_ids);
{% include "episodes/faults.sql" %}
{% if by_date %}{% include "episodes/of_records.sql" %}
{% else %}{% set spells %}(FROM rows WHERE NOT unreadable){% endset %}{% include "episodes/overlaps.sql" %}{% endif %}
CREATE OR REPLACE TEMP TABLE overlapping_spells AS
SELECT row, reason AS overlap FROM bad_rows
UNION ALL SELECT row, reason FROM rows JOIN bad_contracts USING (contract) WHERE NOT unreadable;
SELECT count(*) > 0 AS overlapping FROM overlapping_spells;
