DELETE FROM tafelwerk.stages WHERE stage = {{ stage }};
{% for table in tables %}DROP TABLE {{ table|name }};{% endfor %}
