SELECT * FROM {{ table|name }}{% if ordered %} ORDER BY ALL{% endif %};
