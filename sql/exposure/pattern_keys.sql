{# A pattern as two whole numbers, by which DuckDB groups much faster than by its nine parts.

   Each of a life's three days (born, entered, ended) brings a share of either number. The shares are computed once
   for each day of the calendar, and a life only adds them up. A `pattern` has
   - `facts` that one day settles: name to (day, value, lowest value, bits). They stand side by side in one number.
   - `orders` of two places in the year: name to (day, place, other day, its place). Each gets ten bits of the other
     number, holding 512 + place - other place. The highest of them is set if the first place is not the earlier one. #}
{% set ORDER_BITS = 10 %}

{% macro shares(pattern, day) -%}
{% set used = namespace(bits=0) -%}
(0{% for own_day, value, lowest, bits in pattern.facts.values() %}
    {% if own_day == day %} + ({{ value|name }}::INTEGER - {{ lowest }}) * {{ 2 ** used.bits }}{% endif %}
    {% set used.bits = used.bits + bits %}
{% endfor %})::INTEGER AS {{ (day ~ "_facts")|name }},
(0{% for one_day, place, other_day, other_place in pattern.orders.values() %}
    {% set unit = 2 ** (ORDER_BITS * loop.index0) %}
    {% if one_day == day %} + (512 + {{ place|name }}::BIGINT) * {{ unit }}{% endif %}
    {% if other_day == day %} - {{ other_place|name }}::BIGINT * {{ unit }}{% endif %}
{% endfor %})::BIGINT AS {{ (day ~ "_orders")|name }}
{%- endmacro %}

{% macro packed(pattern) -%}
born.born_facts + entered.entered_facts + ended.ended_facts AS facts,
(born.born_orders + entered.entered_orders + ended.ended_orders)
    & (0{% for _ in pattern.orders %} + {{ 512 * 2 ** (ORDER_BITS * loop.index0) }}::BIGINT{% endfor %}) AS orders
{%- endmacro %}

{% macro unpacked(pattern) -%}
{% set used = namespace(bits=0) -%}
{% for fact, (_, _, lowest, bits) in pattern.facts.items() %}
    (((facts >> {{ used.bits }}) & {{ 2 ** bits - 1 }}) + {{ lowest }})::{% if bits == 1 %}BOOLEAN{% else %}SMALLINT{% endif %} AS {{ fact|name }},
    {% set used.bits = used.bits + bits %}
{% endfor %}
{% for order in pattern.orders %}
    (orders & {{ 512 * 2 ** (ORDER_BITS * loop.index0) }}) <> 0 AS {{ order|name }}{% if not loop.last %},{% endif %}
{% endfor %}
{%- endmacro %}
