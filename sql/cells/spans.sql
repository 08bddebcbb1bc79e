{# The bands of ages, and the durations that stand for all later ones too. An open band has no `last`. #}
SELECT NULL::VARCHAR AS axis, NULL::INTEGER AS first, NULL::INTEGER AS last WHERE false
{% if "age_to" in columns %}UNION SELECT 'age', age, nullif(age_to, {{ max_age }}) FROM {{ table|name }} WHERE age_to > age{% endif %}
{% if "duration_open" in columns %}UNION SELECT 'duration', duration, NULL FROM {{ table|name }} WHERE duration_open{% endif %}
ORDER BY ALL;
