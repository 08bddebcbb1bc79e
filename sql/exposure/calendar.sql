{# An anniversary is kept as its place in a leap year: 0 for 1 January, 59 for 29 February, 365 for 31 December.
   In a common year every place from 59 on comes a day earlier, which also turns 29 February into the 28th. #}

{% macro is_common(year) %}({{ year }} % 4 <> 0 OR ({{ year }} % 100 = 0 AND {{ year }} % 400 <> 0)){% endmacro %}

{# Days are numbered from 1 January 1970, so that they can be added up. #}
{% macro number(day) %}({{ day|name }} - DATE '1970-01-01'){% endmacro %}

{% macro new_year(year) %}(make_date({{ year }}, 1, 1) - DATE '1970-01-01'){% endmacro %}

{% macro place(day) -%}
([-1, 30, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334][month({{ day }})] + day({{ day }}))::SMALLINT
{%- endmacro %}

{# The latest place that has come by this day: on 28 February of a common year, that of the 29th. #}
{% macro reach(day) -%}
{% set year %}year({{ day }}){% endset -%}
({{ place(day) }} + if({{ place(day) }} = 58 AND {{ is_common(year) }}, 1, 0))::SMALLINT
{%- endmacro %}
