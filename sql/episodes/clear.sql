{# Free the memory that the last bucket holds. #}
{% for table in ("rows", "turns", "firsts", "covers", "spans", "own", "at_risk") %}DROP TABLE IF EXISTS temp.{{ table|name }};{% endfor %}
