{# `episodes` with the keys of the cells, which go by numbers from here on. #}
{% import "exposure/keys.sql" as k with context %}
CREATE OR REPLACE TEMP VIEW keyed WITH (DEFER_BINDING) AS
SELECT *{% for key, name in named_keys.items() %}, {{ k.key(name) }} AS {{ key|name }}{% endfor %} FROM episodes;
