{# `checked` with its characteristics as numbered keys. As a key, an amount is coarsened to a cut or to a value
   between two cuts, which keeps the cells few and still answers every filter and band exactly. #}
CREATE OR REPLACE TEMP VIEW keyed WITH (DEFER_BINDING) AS
SELECT problem{% for field in fields %}, {{ field|name }}{% endfor %}
       {% for key, name in named_keys.items() %},
       {% if name == "amount" %}CASE {% for cut in amount_cuts %}
           WHEN amount < {{ cut }} THEN {{ cut - 1 if loop.first else (cut + loop.previtem) / 2 }} WHEN amount = {{ cut }} THEN {{ cut }}
           {% endfor %} ELSE {{ amount_cuts[-1] + 1 }} END::DOUBLE
       {% else %}{{ name|name }}{% endif %} AS {{ key|name }}
       {% endfor %}
FROM checked;
