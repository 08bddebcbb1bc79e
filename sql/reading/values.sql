{# Text to values. Each macro takes an expression and gives one; what does not fit becomes NULL. #}

{# A number from a spreadsheet cell ends in this private-use character: it has a decimal point whatever the dialect. #}
{% macro native_mark() %}chr(57344){% endmacro %}

{% macro trimmed(x) %}nullif(regexp_replace({{ x }}, '^[\pZ\s\x{200B}\x{FEFF}]+|[\pZ\s\x{200B}\x{FEFF}]+$', '', 'g'), ''){% endmacro %}

{% macro text(x) %}{% set unmarked %}replace({{ x }}, {{ native_mark() }}, ''){% endset -%}
nfc_normalize(regexp_replace({{ trimmed(unmarked) }}, '[\pZ\s]+', ' ', 'g'))
{%- endmacro %}

{% macro is_blank(x) -%}
coalesce(lower({{ trimmed(x) }}) IN ('-', '–', '—', '.', '...', 'na', 'n/a', 'nan', 'nat', 'null', 'none', '\n'), true)
{%- endmacro %}

{% macro is_blank_date(x) %}({{ is_blank(x) }} OR regexp_full_match({{ x }}, '[0 ./-]+')){% endmacro %}

{% macro bare_number(x) -%}
replace(regexp_replace({{ trimmed(x) }}, '^(€|EUR)\pZ*|\pZ*(€|EUR|%|‰)$', '', 'g'), '−', '-')
{%- endmacro %}

{% macro fits(bare, decimal) -%}
{% if decimal == "," -%}
regexp_full_match({{ bare }}, '[+-]?((\d+,?\d*|,\d+)([eE][+-]?\d+)?|[1-9]\d{0,2}([.\pZ''’]\d{3})+(,\d*)?)')
{%- else -%}
regexp_full_match({{ bare }}, '[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[1-9]\d{0,2}([,\pZ''’]\d{3})+(\.\d*)?)')
{%- endif %}
{%- endmacro %}

{# The number in SQL's own spelling, still as text, so that casting it to DECIMAL loses nothing. #}
{% macro number_text(x, decimal) -%}
CASE WHEN contains({{ x }}, {{ native_mark() }}) THEN replace({{ bare_number(x) }}, {{ native_mark() }}, '')
     WHEN {{ fits(bare_number(x), decimal) }}
     THEN replace(regexp_replace({{ bare_number(x) }}, {{ "[.\\pZ'’]" if decimal == "," else "[,\\pZ'’]" }}, '', 'g'), ',', '.')
END
{%- endmacro %}

{% macro date_text(x) -%}
regexp_replace(lower({{ text(x) }}), '[ t]\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]m|z|utc|gmt|[+-]\d{2}(:?\d{2})?)?$', '')
{%- endmacro %}

{% macro clock(x) %}try_cast(regexp_extract({{ x }}, '[ Tt](\d{1,2}:\d{2}(:\d{2})?)', 1) AS TIME){% endmacro %}

{# Null where the value names no zone. #}
{% macro offset_minutes(x) -%}
{% set zone %}regexp_extract({{ x }}, ':\d\d(?:[.,]\d+)? ?([+-])(\d\d):?(\d\d)?\s*$', ['sign', 'hours', 'minutes']){% endset -%}
CASE WHEN regexp_matches({{ x }}, '(?i)\d ?(z|utc|gmt)\s*$') THEN 0
     ELSE if({{ zone }}.sign = '-', -1, 1) * (60 * try_cast({{ zone }}.hours AS INTEGER) + coalesce(try_cast({{ zone }}.minutes AS INTEGER), 0)) END
{%- endmacro %}

{# An example, if a column's times are all round and some lie where midnight east of Greenwich falls in UTC. #}
{% macro local_midnight(value, clock, offset_minutes) -%}
CASE WHEN bool_and(second({{ clock }}) = 0 AND minute({{ clock }}) % 15 = 0) THEN min({{ value }}) FILTER (
    CASE WHEN {{ offset_minutes }} IS NULL THEN hour({{ clock }}) >= 21 ELSE {{ offset_minutes }} = 0 AND hour({{ clock }}) >= 13 END
) END
{%- endmacro %}

{% macro day_number() %}'-?\d{1,5}([.,]\d+)?'{% endmacro %}
{% macro month_only() %}'\d{4}[-/]\d{1,2}|\d{1,2}[-/.]\d{4}|(19|20)\d\d(0[1-9]|1[0-2])'{% endmacro %}

{# One date column's value. `field` says how the column spells its dates. #}
{% macro date_value(field, x) -%}
{% set spelt %}{{ x }}::VARCHAR{% endset %}{% set style = field.dates %}
{% if field.native and style.timezone %}
    timezone({{ style.timezone }}, {% if "ZONE" in field.native %}{{ x }}{% else %}timezone('UTC', {{ x }}::TIMESTAMP){% endif %})::DATE
{% elif field.native %}{{ x }}::DATE
{% else %}
    {# The list of one makes DuckDB tidy the text once, and not wherever the macro uses it. #}
    {% set day %}list_transform([{{ date_text(spelt) }}], lambda tidied:
        any_date(tidied, {{ style.day_first }}, {{ style.first_year }}::INTEGER, {{ style.day_zero }}::DATE, {{ style.is_birth }}))[1]{% endset %}
    CASE WHEN {{ x }} IS NOT NULL THEN coalesce(
        CASE WHEN strlen({{ spelt }}) = 10 THEN try_strptime({{ spelt }}, {{ "%d.%m.%Y" if style.mostly_german else "%Y-%m-%d" }})::DATE END,
        {% if style.all_plain %}try_strptime({{ spelt }}, ['%d.%m.%Y', '%Y-%m-%d'])::DATE
        {% elif style.timezone %}coalesce(timezone({{ style.timezone }}, timezone('UTC', {{ day }} + {{ clock(spelt) }}
            - to_minutes(coalesce({{ offset_minutes(spelt) }}, {{ 0 if style.unmarked_is_utc else none }}))))::DATE, {{ day }})
        {% else %}{{ day }}{% endif %})
    END
{% endif %}
{%- endmacro %}

{% macro year_last() %}'(\d{1,2})(\. ?|/|-)(\d{1,2})(?:\. ?|/|-)(\d{4}|\d{2})'{% endmacro %}
{# Latin letters only: a pattern with all of Unicode's takes longer to compile than a small file takes to read. #}
{% macro month_named() %}'(\d{1,2})\.?[ -]?([a-zß-ž]{3})[a-zß-ž]*\.?[ -]?(\d{4}|\d{2})'{% endmacro %}
{% macro month_named_first() %}'([a-zß-ž]{3})[a-zß-ž]*\.? (\d{1,2}),? (\d{4})'{% endmacro %}

{% macro month_number(word) -%}
list_position(['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'],
              CASE {{ word }} WHEN 'mär' THEN 'mar' WHEN 'mrz' THEN 'mar' WHEN 'mai' THEN 'may' WHEN 'okt' THEN 'oct'
                              WHEN 'dez' THEN 'dec' ELSE {{ word }} END)
{%- endmacro %}

{% macro full_year(digits, first_year) -%}
CASE WHEN length({{ digits }}) = 4 THEN {{ digits }}::INTEGER
     ELSE {{ first_year }} + (({{ digits }}::INTEGER - {{ first_year }}) % 100 + 100) % 100 END
{%- endmacro %}
