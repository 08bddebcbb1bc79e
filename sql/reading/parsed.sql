{# The grid as canonical columns, with the first `problem` of each row. A wide table gives one SELECT for each part.
   Numbering the rows of a file that streams costs parallelism, so records are first read without. #}
{% import "reading/values.sql" as v %}

{% macro number(field, x) -%}
{% if field.native or field.is_plain %}{{ x }}{% else %}{{ v.number_text(x, field.decimal) }}{% endif %}
{%- endmacro %}

{# Parquet stores each spelling once, and DuckDB then searches a list once for all its rows. On text, CASE is faster. #}
{% macro decoded(codes, spelt) -%}
{% if codes and grid.delimiter is none %}
    [{% for code, spellings in codes.items() %}{% for _ in spellings %}{{ code }}, {% endfor %}{% endfor %}]
    [list_position({{ codes.values()|sum(start=[]) }}, {{ spelt }})]
{%- else %}
    CASE {% for code, spellings in codes.items() %}
        WHEN {% for spelling in spellings %}{{ spelt }} = {{ spelling }}{% if not loop.last %} OR {% endif %}{% endfor %} THEN {{ code }}
    {% else %} WHEN false THEN NULL {% endfor %} END
{%- endif %}
{%- endmacro %}

{% macro value(field) -%}
{% set x = field.column|name %}
{% set spelt %}{{ x }}::VARCHAR{% endset %}
{% if field.column is none %}{{ field.constant }}
{% elif field.type == "text" and field.codes %}
    CASE {% for code, spellings in field.codes.items() %}WHEN {{ spelt }} IN {{ spellings }} THEN {{ code }} {% endfor %}ELSE {{ v.text(spelt) }} END
{% elif field.type == "whole" and field.is_plain %}try_cast({{ spelt }} AS INTEGER)
{% elif field.type != "text" and field.codes is not none %}{{ decoded(field.codes, spelt) }}{% if field.type == "code" %}::VARCHAR{% elif field.type == "flag" %}::BOOLEAN{% elif field.type == "half" %}::DOUBLE{% else %}::INTEGER{% endif %}
{% elif field.type == "id" %}{% if field.native %}{{ x }}{% else %}nullif(trim({{ spelt }}), ''){% endif %}
{% elif field.type == "text" %}CASE WHEN regexp_full_match({{ spelt }}, '[!-~]+') THEN {{ spelt }} ELSE {{ v.text(spelt) }} END
{% elif field.type == "sum" %}try_cast({{ number(field, x) }} AS DECIMAL(30, 12))
{% elif field.type in ("money", "number") %}try_cast({% if not (field.native or field.is_plain) %}CASE WHEN regexp_full_match({{ x }}, {{ "\\d+(,\\d+)?" if field.decimal == "," else "\\d+(\\.\\d+)?" }})
    THEN replace({{ x }}, ',', '.') ELSE {{ number(field, x) }} END{% else %}{{ x }}{% endif %} AS {% if field.type == "money" %}DECIMAL(18, 6){% else %}DOUBLE{% endif %})
{% elif field.type == "rate" %}
    {# The unit is applied to the decimal text, so 2.1 per mille is the same float as 0.0021. #}
    try_cast(try_cast({{ number(field, x) }}::VARCHAR AS DECIMAL(38, 30))::VARCHAR || CASE
        WHEN contains({{ spelt }}, '‰') THEN {{ "e-3" if field.unit in (none, "per_mille") else none }}
        WHEN contains({{ spelt }}, '%') THEN {{ "e-2" if field.unit in (none, "percent") else none }}
        ELSE {{ {"per_mille": "e-3", "percent": "e-2"}.get(field.unit, "") }} END AS DOUBLE)
{% elif field.type == "date" %}{{ v.date_value(field, x) }}
{% endif %}
{%- endmacro %}

{% macro blank(field) -%}
{% set spelt %}{{ field.column|name }}::VARCHAR{% endset %}
CASE WHEN {{ field.column|name }} IS NULL THEN true
     ELSE {{ v.is_blank_date(spelt) if field.type == "date" else v.is_blank(spelt) }} END
{%- endmacro %}

{% macro is_unit_free(field) %}{% if field.type in ("sum", "money", "number") and not (field.native or field.is_plain) %}true{% endif %}{% endmacro %}
{% macro has_unit(field) %}contains({{ field.column|name }}, '%') OR contains({{ field.column|name }}, '‰'){% endmacro %}

CREATE OR REPLACE TEMP VIEW parsed WITH (DEFER_BINDING) AS
{% for fields in parts %}
SELECT {% if numbered %}row, [{% for column in columns %}{{ column|name }}::VARCHAR, {% endfor %}surplus] AS cells,{% endif %}
       {% for field in fields %}{{ ("value " ~ field.name)|name }} AS {{ field.name|name }}, {% endfor %}
       {# Most rows pass this first, cheap look. #}
       CASE {% if parts|length == 1 and (has_sums or not has_subtotals) %}WHEN surplus IS NULL{% for column in unnamed %} AND {{ column|name }} IS NULL{% endfor %}
            {% for field in fields if field.column is not none and field.expected %}
            AND ({{ ("value " ~ field.name)|name }} IS NOT NULL{% if is_unit_free(field) %} AND NOT ({{ has_unit(field) }}){% endif %}
                {% if not field.required %} OR {{ field.column|name }} IS NULL{% endif %})
            {% endfor %} THEN NULL{% endif %}
            WHEN CASE WHEN surplus IS NOT NULL THEN trim(surplus) <> '' END THEN 'more fields than the header has'
       {% for column in unnamed %} WHEN CASE WHEN {{ column|name }} IS NOT NULL THEN trim({{ column|name }}) <> '' END
            THEN 'more fields than the header has'{% endfor %}
       {% if parts|length > 1 %}
            WHEN true {% for field in fields if field.measure %} AND {{ blank(field) }}{% endfor %} THEN 'empty'
       {% endif %}
       {% for field in fields if field.column is not none %}
            {% set parsed = ("value " ~ field.name)|name %}
            {% set quoted %}{{ field.header }} || ' ''' || left({{ v.text(field.column|name + "::VARCHAR"|safe) }}, 60) || ''' '{% endset %}
            {% if field.type == "text" and has_subtotals and not has_sums %} WHEN lower({{ parsed }}) IN {{ total_words }} THEN 'total'{% endif %}
            {% if field.expected %}
            {% set excused %}{% if field.or_else in fields|map(attribute="name") %}{{ ("value " ~ field.or_else)|name }} IS NOT NULL{% else %}false{% endif %}{% endset %}
            {% if field.required %} WHEN CASE WHEN {{ parsed }} IS NULL AND NOT ({{ excused }}) THEN {{ v.trimmed(field.column|name + "::VARCHAR"|safe) }} IS NULL END
                THEN {{ field.header }} || ' is empty'{% endif %}
            WHEN CASE WHEN {{ parsed }} IS NULL THEN {% if field.required %}NOT ({{ excused }}){% if field.or_else %} OR NOT {{ blank(field) }}{% endif %}{% else %}NOT {{ blank(field) }}{% endif %}
                {% if is_unit_free(field) %} ELSE {{ has_unit(field) }}{% endif %} END
                THEN {{ quoted }} || {{ "is not " ~ field.expected }}
            {% endif %}
       {% endfor %}
       END AS problem
       {% if numbered %}, true {% for field in fields if field.column is not none and field.expected %}
            AND {{ ("value " ~ field.name)|name }} IS NULL{% endfor %} AS nothing_fits{% endif %}
FROM (
    SELECT *{% for field in fields %}, {{ value(field) }} AS {{ ("value " ~ field.name)|name }}{% endfor %}
    FROM {% if numbered %}(SELECT {% if is_held %}rowid + 1{% else %}row_number() OVER (){% endif %} + {{ grid.layout.rows_above_data }} AS row, * FROM grid){% else %}grid{% endif %}
)
{% if not loop.last %}UNION ALL BY NAME{% endif %}
{% endfor %};
