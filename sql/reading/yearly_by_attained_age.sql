{# A table's rates as the product holds them. #}
{% if per_band %}
UPDATE judged SET {% for rate in rates %}{{ rate|name }} = 1 - (1 - {{ rate|name }}) ** (1 / (age_to - age + 1)){% if not loop.last %}, {% endif %}{% endfor %}
WHERE age < age_to AND age_to < {{ max_age }} {% for rate in rates %} AND coalesce({{ rate|name }}, 0) BETWEEN 0 AND 1{% endfor %};
{% endif %}
{% if by_entry_age %}
UPDATE judged SET age = age + duration - 1, age_to = least(age_to + duration - 1, {{ max_age }});
UPDATE judged SET problem = 'its attained age is above ' || {{ max_age }} WHERE age > {{ max_age }} AND problem IS NULL;
{% endif %}
