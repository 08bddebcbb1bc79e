{# A file's rows in the columns of its role, whichever of them it has. An unreadable row stays, because its id says
   which contract cannot be trusted. The rows are sorted by a hash of the id, so that a bucket of contracts can be
   read without reading the others. The id is hashed twice, or else its bucket would crowd one end of every hash table. #}
{% import "reading/values.sql" as v %}
{% macro as_text(column) -%}
{% if column not in columns %}NULL::VARCHAR
{% elif column in whole_ids %}{{ column|name }}::VARCHAR
{# A number in a workbook or a typed file is the same id as its digits in a text file. #}
{% elif column in numeric_ids %}regexp_replace({{ column|name }}::VARCHAR, '\.0*$', '')
{% else %}CASE WHEN ends_with({{ column|name }}, {{ v.native_mark() }}) THEN regexp_replace({{ column|name }}, '(\.0*)?\x{E000}$', '')
    {# pandas writes 7.0 where a column of whole numbers has a gap. #}
    WHEN ends_with({{ column|name }}, '.0') THEN regexp_replace({{ column|name }}, '^([1-9]\d*)\.0$', '\1') ELSE {{ column|name }} END
{% endif %}
{%- endmacro %}
COPY (
    SELECT (if(contract IS NULL, hash(row), hash(hash(contract))) % {{ slots }})::SMALLINT AS slot, * FROM (
        SELECT row, {{ as_text("id") }} AS contract, problem IS NOT NULL AS unreadable
               {% if role != "claims" %}, {{ as_text("person") }} AS person{% endif %}
               {% for column, type in types.items() %},
               {% if column in ("exit_reason", "end_reason") %}nullif({{ column|name }}, {{ in_force }})
               {% else %}{{ column|name }}{% endif %}::{{ type|name }} AS {{ column|name }}
               {% endfor %}
               {% if role != "claims" %}, {% if "amount" in columns %}amount{% else %}NULL{% endif %}::DECIMAL(18, 6) AS amount{% endif %}
               {% for name in characteristics %},
               {% if name in columns %}{{ name|name }}{% else %}NULL{% endif %}::{% if name in numeric %}DECIMAL(18, 6){% else %}VARCHAR{% endif %} AS {{ ("of " ~ name)|name }}
               {% endfor %}
               {% if role != "claims" %}
               , {{ has_all_columns }}{% for column in whole_record if column in columns %} AND {{ column|name }} IS NOT NULL{% endfor %} AS is_whole
               {% endif %}
        FROM checked
    ) ORDER BY slot
) TO {{ path }} (FORMAT parquet, ROW_GROUP_SIZE 32768);
SELECT count(*) FILTER (unreadable) AS problems,
       coalesce(list(DISTINCT coalesce("of company", '')) FILTER (NOT unreadable), []) AS companies
FROM read_parquet({{ path|path }}, hive_partitioning = false);
