{# What the statements of this folder share. Import it `with context`.

   A `cover` is a stretch of one contract with one set of values, taken from the row `file`, `row`:

   observed_from, exit_date   It is at risk from the start of the one to the start of the other; null is never.
   is_exit, exit_reason       Whether the contract ends with it, and why. Otherwise the next cover follows.
   at_risk_since              Since when the contract has been observed without a break.
   observed_until             The last day that its delivery knows of.
   holds_from, holds_until    The days whose claims get its values.
   opens_by, booked_on, booked_until, amount_before    How and when it stands in the movement table.

   A characteristic goes by the name "of <name>", which can collide with nothing here. #}

{% macro never() %}DATE '9999-12-30'{% endmacro %}

{% macro place(file="file", row="row", table=none) -%}
{% set prefix %}{% if table %}{{ table|name }}.{% endif %}{% endset -%}
({% if names|length > 1 %}{{ names }}[{{ prefix }}{{ file|name }}] || ', ' || {% endif %}'row ' || {{ prefix }}{{ row|name }})
{%- endmacro %}

{# A record without an id has a key that starts with a space; one among several companies has theirs behind its id. #}
{% macro the_contract() -%}
if(starts_with(contract, ' '), 'the contract', 'id ' || split_part(contract, chr(31), 1))
{%- endmacro %}

{# The values that may change from one cover to the next. #}
{% macro changing(table=none) -%}
{% for column in ["amount"] + traits %}{% if table %}{{ table|name }}.{% endif %}{{ column|name }}{% if not loop.last %}, {% endif %}{% endfor %}
{%- endmacro %}

{% macro is_one_of(column, numbers) %}coalesce({{ column|name }} IN {{ numbers }}, false){% endmacro %}

{# Whose claims are judged together. #}
{% macro owner() %}{{ ("person" if by_persons else "contract")|name }}{% endmacro %}
