{# One company's rows as the views `all_rows` and `all_claims`. A file with several companies gives only this one's. #}
{% macro own(file) -%}
FROM read_parquet({{ file.path|path }}, hive_partitioning = false)
{% if file.by_column %}WHERE lower(coalesce("of company", {{ file.unnamed }})) = lower({{ company }}){% endif %}
{%- endmacro %}
CREATE OR REPLACE TEMP VIEW all_rows AS
{% for file in files if file.role != "claims" %}
SELECT {{ file.number }}::SMALLINT AS file, {{ file.role == "exits" }} AS in_exits,
       * REPLACE (coalesce(as_of, {{ file.day }}::DATE) AS as_of, {{ company }} AS "of company", coalesce("of pool", {{ pool }}) AS "of pool")
{{ own(file) }}
{% if not loop.last %}UNION ALL BY NAME{% endif %}
{% endfor %};
{% for file in files if file.role == "claims" %}
{% if loop.first %}CREATE OR REPLACE TEMP VIEW all_claims AS{% endif %}
SELECT {{ file.number }}::SMALLINT AS file, * EXCLUDE ("of company") {{ own(file) }}
{% if not loop.last %}UNION ALL BY NAME{% else %};{% endif %}
{% else %}
CREATE OR REPLACE TEMP VIEW all_claims AS
SELECT 0::SMALLINT AS file, 0::SMALLINT AS slot, 0::BIGINT AS row, '' AS contract, false AS unreadable
       {% for column, type in claim_types.items() %}, NULL::{{ type|name }} AS {{ column|name }}{% endfor %} WHERE false;
{% endfor %}
