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
regexp_replace(lower({{ text(x) }}), '[ t]\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]m|z|[+-]\d{2}(:?\d{2})?)?$', '')
{%- endmacro %}

{% macro year_last() %}'(\d{1,2})(\. ?|/|-)(\d{1,2})(?:\. ?|/|-)(\d{4}|\d{2})'{% endmacro %}
{% macro month_named() %}'(\d{1,2})\.?[ -]?(\pL{3})\pL*\.?[ -]?(\d{4}|\d{2})'{% endmacro %}
{% macro month_named_first() %}'(\pL{3})\pL*\.? (\d{1,2}),? (\d{4})'{% endmacro %}

{% macro month_number(word) -%}
list_position(['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'],
              CASE {{ word }} WHEN 'mär' THEN 'mar' WHEN 'mrz' THEN 'mar' WHEN 'mai' THEN 'may' WHEN 'okt' THEN 'oct'
                              WHEN 'dez' THEN 'dec' ELSE {{ word }} END)
{%- endmacro %}

{% macro full_year(digits, first_year) -%}
CASE WHEN length({{ digits }}) = 4 THEN {{ digits }}::INTEGER
     ELSE {{ first_year }} + (({{ digits }}::INTEGER - {{ first_year }}) % 100 + 100) % 100 END
{%- endmacro %}
