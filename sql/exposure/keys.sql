{# A column as a key of the cells. An amount is coarsened to a cut or to a value between two cuts, which keeps the
   cells few and still answers every filter and band exactly. #}
{% macro key(name, prefix="of ") -%}
{% if name == "amount" %}CASE {% for cut in amount_cuts %}
    WHEN amount < {{ cut }} THEN {{ cut - 1 if loop.first else (cut + loop.previtem) / 2 }} WHEN amount = {{ cut }} THEN {{ cut }}
    {% endfor %} ELSE {{ amount_cuts[-1] + 1 }} END::DOUBLE
{% elif name in ("sex", "if open", "counts by") %}{{ name|name }}
{% else %}{{ (prefix ~ name)|name }}{% endif %}
{%- endmacro %}
